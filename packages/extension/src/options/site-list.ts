import { button, element, setText } from '@gattway/polyfill/ui/dialog';
import type { DeviceInfo } from '@gattway/protocol';
import { updateSettings, type Settings } from '../settings.ts';
import { readSite } from './addresses.ts';
import { byId, handler, messageOf, readField, showError } from './page.ts';
import { withSession } from './sessions.ts';

/** Every site that has had a device or is switched off. A row stays until the page is reloaded. */
export class SiteList {
  readonly #rows = new Map<string, SiteRow>();
  readonly #listed = new Set<string>();

  constructor() {
    const input = byId<HTMLInputElement>('site');
    input.oninput = () => showError(input, '');
    byId('switch-off').onsubmit = handler(async () => {
      const site = readField(input, readSite);
      if (!site) return;
      await switchSite(site, false);
      input.value = '';
    });
  }

  show({ sites, sitesOff }: Settings): void {
    for (const site of [...sites, ...sitesOff]) {
      if (this.#rows.has(site)) continue;
      const next = [...this.#rows.keys()].sort().find((other) => other > site);
      const row = new SiteRow(site);
      byId('sites').insertBefore(row.item, this.#rows.get(next ?? '')?.item ?? null);
      this.#rows.set(site, row);
    }
    for (const [site, row] of this.#rows) row.isOn.checked = !sitesOff.includes(site);
    byId('no-sites').hidden = this.#rows.size > 0;
  }

  /** Asks for one site at a time, since each takes a session, and only for those that may have changed. */
  async listDevices(settings: Settings, signal: AbortSignal): Promise<void> {
    // The site whose devices changed last.
    this.#listed.delete(settings.sites.at(-1) ?? '');
    for (const site of settings.sites.filter((each) => !this.#listed.has(each)).reverse()) {
      const list = withSession(settings, site, (session) => session.request('device.list', {}));
      const outcome = await list.catch(messageOf);
      if (signal.aborted) return;
      this.#listed.add(site);
      const row = this.#rows.get(site);
      if (typeof outcome === 'string') row?.explain(outcome);
      else row?.showDevices(outcome, settings);
    }
  }

  /** Puts a text in place of every site's devices. */
  explain({ sites }: Settings, text: string): void {
    this.#listed.clear();
    for (const site of sites) this.#rows.get(site)?.explain(text);
  }
}

class SiteRow {
  readonly item: HTMLLIElement;
  readonly isOn: HTMLInputElement;
  readonly #site: string;
  readonly #devices = element('ul');
  readonly #note = element('small');

  constructor(site: string) {
    this.#site = site;
    this.isOn = element('input', { type: 'checkbox', role: 'switch', 'aria-label': `Bluetooth for ${site}` });
    this.isOn.onchange = handler(() => switchSite(site, this.isOn.checked));
    const label = element('label', { class: 'tick' }, this.isOn, 'Bluetooth');
    const head = element('div', { class: 'row' }, element('h3', {}, site), label);
    this.item = element('li', {}, head, this.#devices, this.#note);
  }

  explain(text: string): void {
    this.#replaceDevices([]);
    setText(this.#note, text);
  }

  showDevices(devices: DeviceInfo[], settings: Settings): void {
    this.#replaceDevices(devices.map((device) => this.#deviceItem(device, settings)));
    setText(this.#note, devices.length > 0 ? '' : 'No devices.');
  }

  #replaceDevices(items: HTMLElement[]): void {
    if (this.#devices.contains(document.activeElement)) this.isOn.focus();
    this.#devices.replaceChildren(...items);
  }

  #deviceItem({ id, name: given }: DeviceInfo, settings: Settings): HTMLElement {
    const name = given || 'Unknown device';
    const site = this.#site;
    const forget = button(
      'Forget',
      handler(async () => {
        const left = await withSession(settings, site, async (session) => {
          await session.request('device.forget', { device: id });
          return session.request('device.list', {});
        }).catch((error) => {
          throw new Error(`${name} was not forgotten. ${messageOf(error)}`);
        });
        this.showDevices(left, settings);
        setText(byId('sites-news'), `${site} has forgotten ${name}.`);
      }),
      'quiet bad',
    );
    forget.setAttribute('aria-label', `Forget ${name} for ${site}`);
    return element('li', { class: 'row' }, element('span', {}, element('bdi', {}, name)), forget);
  }
}

async function switchSite(site: string, isOn: boolean): Promise<void> {
  await updateSettings(({ sitesOff }) => ({
    sitesOff: [...sitesOff.filter((other) => other !== site), ...(isOn ? [] : [site])],
  }));
  setText(byId('sites-news'), `${site} is switched ${isOn ? 'on' : 'off'}.`);
}
