// The options that decide what a page finds. Their page moves as it learns of sites, so these do not aim a mouse.
import { expect } from 'vitest';
import { runIn } from '../support/extension-user.ts';
import { until } from '../support/until.ts';

async function setTick(rig, selector, isOn) {
  const options = await rig.options();
  await options.poll(() => document.readyState).toBe('complete');
  const tick = (selector, isOn) => {
    const input = document.querySelector(selector);
    if (input.checked === isOn) return true;
    input.click();
  };
  await options.poll(tick, selector, isOn).toBe(true);
  await rig.tab.page.focus();
}

export async function setReplacing(rig, isOn) {
  await setTick(rig, '#replace', isOn);
  const scripts = async () =>
    (await window.chrome.scripting.getRegisteredContentScripts()).map(({ id }) => id);
  const options = await rig.options();
  await expect.poll(async () => (await options.run(scripts)).includes('replace')).toBe(isOn);
  await rig.tab.page.focus();
}

export async function switchOff(rig, site) {
  const options = await rig.options();
  await options.run((site) => {
    const input = Object.assign(document.querySelector('#site'), { value: site });
    input.form.requestSubmit();
  }, site);
  await options.pollText('#sites-news').toContain(`${site} is switched off`);
  await rig.tab.page.focus();
}

/** Runs in the options, which have no button for this. */
function clearAndReload() {
  window.isStale = true;
  indexedDB.open('settings').onsuccess = ({ target: { result } }) => {
    const store = result.transaction('settings', 'readwrite').objectStore('settings');
    store.get('settings').onsuccess = ({ target }) =>
      store.put({ ...target.result, gateway: undefined, sites: [], sitesOff: [] }, 'settings');
    store.transaction.oncomplete = () =>
      window.chrome.runtime.sendMessage('settings.changed').finally(() => location.reload());
  };
}

/** The options ask each new gateway about every site that they know, and a site's port may be used again. */
export async function forgetSites({ browser: { options } }) {
  if (await options.run("!document.querySelector('#sites > li')")) return;
  await runIn(options, clearAndReload);
  const isBack = () =>
    options.run("!window.isStale && document.readyState === 'complete'").catch(() => false);
  await until('the options to reload', isBack);
}

export const switchOn = (rig, site) => setTick(rig, `[aria-label="Bluetooth for ${site}"]`, true);
