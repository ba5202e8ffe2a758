import { onSettingsChange, readSettings, updateSettings, type Settings } from '../settings.ts';
import { GatewayForm } from './gateway-form.ts';
import { checkGateway, checking, type GatewayState } from './gateway-state.ts';
import { byId, handler } from './page.ts';
import { SiteList } from './site-list.ts';

const load = handler(async () => show(await readSettings()));
const form = new GatewayForm(forgetCheck);
const sites = new SiteList();
const replace = byId<HTMLInputElement>('replace');
let showing = new AbortController();
/** A refused token counts against this computer at the gateway, so it is not tried at every change. */
let check: { gateway: string; state: Promise<GatewayState> } | undefined;

replace.onchange = handler(() => updateSettings({ replacesNative: replace.checked }));
byId('check').onclick = () => {
  forgetCheck();
  load();
};
onSettingsChange((settings) => void show(settings));
load();

function forgetCheck(): void {
  check = undefined;
  showing.abort();
  byId('state').replaceChildren(...checking());
}

async function show(settings: Settings): Promise<void> {
  showing.abort();
  const { signal } = (showing = new AbortController());
  form.show(settings);
  sites.show(settings);
  replace.checked = settings.replacesNative;
  byId('status').hidden = !settings.gateway;
  if (!settings.gateway) return sites.explain(settings, '');

  const state = byId('state');
  const gateway = JSON.stringify(settings.gateway);
  if (check?.gateway !== gateway) {
    check = { gateway, state: checkGateway(settings) };
    state.replaceChildren(...checking());
    sites.explain(settings, 'Checking…');
  }
  const { isUsable, facts } = await check.state;
  if (signal.aborted) return;
  if (!facts[0]?.isConnected) state.replaceChildren(...facts);
  if (isUsable) await sites.listDevices(settings, signal);
  else sites.explain(settings, 'Its devices can be listed once the gateway is connected.');
}
