// A content script cannot wait for the settings, since the page's first script would not. So the two settings that
// decide what a page finds are each a script, which is registered where it applies.
import { MATCHES } from '../matches.ts';
import { onSettingsChange, readSettings, type Settings } from '../settings.ts';

type Script = chrome.scripting.RegisteredContentScript;

/** Call it as the background starts. */
export function keepContentScripts(): void {
  let latest = Promise.resolve();
  const refresh = (): void => {
    latest = latest.then(readSettings).then(scriptsFor).then(register).catch(console.error);
  };
  onSettingsChange(refresh);
  // An update drops the registrations, and only a listener has the background started for it.
  chrome.runtime.onInstalled.addListener(refresh);
  chrome.runtime.onStartup.addListener(refresh);
  refresh();
}

function scriptsFor({ replacesNative, sitesOff }: Settings): Script[] {
  const scripts = [
    ...(replacesNative ? [{ id: 'replace', matches: MATCHES, js: ['replace.js'] }] : []),
    ...(sitesOff.length > 0 ? [offScript(sitesOff.map((origin) => new URL(origin)))] : []),
  ];
  return scripts.map((script) => ({
    ...script,
    runAt: 'document_start',
    allFrames: true,
    matchOriginAsFallback: true,
  }));
}

/** Firefox's patterns never match with a port, and Chromium's scripts cannot have a query. */
function offScript(sites: URL[]): Script {
  if (location.protocol === 'moz-extension:') {
    const origins = sites.map(({ origin }) => encodeURIComponent(origin)).join('&');
    const matches = sites.map(({ protocol, hostname }) => `${protocol}//${hostname}/*`);
    return { id: 'off', matches, js: [`off.js?${origins}`] };
  }
  const matches = sites.map(
    ({ protocol, hostname, port }) =>
      `${protocol}//${hostname}:${port || (protocol === 'https:' ? 443 : 80)}/*`,
  );
  return { id: 'off', matches, js: ['off.js'] };
}

/** Scripts that stay are changed in place, so that no page loads between an old registration and the new. */
async function register(scripts: Script[]): Promise<void> {
  const present = (await chrome.scripting.getRegisteredContentScripts()).map(({ id }) => id);
  const ids = present.filter((id) => !scripts.some((script) => script.id === id));
  if (ids.length > 0) await chrome.scripting.unregisterContentScripts({ ids });
  await chrome.scripting.updateContentScripts(scripts.filter(({ id }) => present.includes(id)));
  await chrome.scripting.registerContentScripts(scripts.filter(({ id }) => !present.includes(id)));
}
