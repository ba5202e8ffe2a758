// The boundary between pages and the gateway. A listener wakes a stopped background only if it is added here, at once.
import { PAGE_PORT } from '../port-messages.ts';
import { onSettingsChange } from '../settings.ts';
import { keepContentScripts } from './content-scripts.ts';
import { Pages } from './pages.ts';

const pages = new Pages();
chrome.runtime.onConnect.addListener((port) => {
  if (port.name === PAGE_PORT) pages.accept(port);
});
onSettingsChange((settings) => pages.apply(settings));
keepContentScripts();
chrome.action.onClicked.addListener(() => void chrome.runtime.openOptionsPage());
chrome.runtime.onInstalled.addListener(({ reason }) => {
  if (reason === 'install') void chrome.runtime.openOptionsPage();
});
