// The options that decide what a page finds. Their page moves as it learns of sites, so these do not aim a mouse.
import { expect } from 'vitest';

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

export const switchOn = (rig, site) => setTick(rig, `[aria-label="Bluetooth for ${site}"]`, true);
