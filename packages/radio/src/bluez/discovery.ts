import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../errors.ts';
import type { Advertisement } from '../interface.ts';
import type { Listeners } from '../listeners.ts';
import { deferred, within } from '../waiting.ts';
import { entriesOf } from './bus.ts';
import type { Daemon } from './daemon.ts';
import { addressOf, type Device } from './objects.ts';

const FILTER = [
  ['Transport', ['s', 'le']],
  ['DuplicateData', ['b', true]],
];

/** BlueZ's scan. It runs while anyone listens, or looks for a device to connect to. */
export class Discovery {
  readonly #daemon: Daemon;
  readonly #audience: Listeners<Advertisement>;
  readonly #lifetime = new AbortController();
  #seekers = 0;
  #running = false;
  #endRound: (() => void) | undefined;

  constructor(daemon: Daemon, audience: Listeners<Advertisement>) {
    this.#daemon = daemon;
    this.#audience = audience;
    daemon.objects.changes.add(({ event, kind, path, values }) => {
      if (kind !== 'Device' || event === 'removed' || !path.startsWith(`${daemon.adapter}/`)) return;
      const device = daemon.objects.get(kind, path);
      const isNews = (values.RSSI ?? values.ManufacturerData ?? values.ServiceData) !== undefined;
      if (isNews && device?.RSSI !== undefined) audience.emit(advertisementOf(device));
    });
    void daemon.bus.closed.then(() => {
      this.#lifetime.abort();
      this.update();
    });
  }

  update(): void {
    if (!this.#isWanted()) this.#endRound?.();
    else if (!this.#running) void this.#run();
  }

  /** A device's path. BlueZ connects only to those it knows, so an unknown one is looked for until `stop`. */
  async find(address: string, stop: AbortSignal): Promise<string | undefined> {
    const { objects, adapter, settings } = this.#daemon;
    // A path keeps the private address under which a device was first heard.
    const firstPath = `${adapter}/dev_${address.toUpperCase().replaceAll(':', '_')}`;
    if (objects.get('Device', firstPath)) return firstPath;
    const [known] = objects.under(adapter, 'Device').find(([, each]) => addressOf(each) === address) ?? [];
    if (known) return known;

    const heard = deferred<string>();
    const stopWatching = objects.changes.add(({ path }) => path === firstPath && heard.resolve(path));
    this.#seekers++;
    this.update();
    const path = await within(settings.deadlines.connect, heard.promise, stop);
    stopWatching();
    this.#seekers--;
    this.update();
    return path;
  }

  #isWanted(): boolean {
    return !this.#lifetime.signal.aborted && this.#audience.size + this.#seekers > 0;
  }

  /** In rounds, because within one BlueZ tells only of changes, and a steady device would seem gone. */
  async #run(): Promise<void> {
    const daemon = this.#daemon;
    const lifetime = this.#lifetime;
    const { log, deadlines } = daemon.settings;
    this.#running = true;
    for (let lastFailure; this.#isWanted();) {
      try {
        await daemon.call(daemon.adapter, 'Adapter', 'SetDiscoveryFilter', 'a{sv}', FILTER);
        await daemon.call(daemon.adapter, 'Adapter', 'StartDiscovery');
        const round = deferred();
        this.#endRound = round.resolve;
        if (this.#isWanted()) await within(deadlines.rescan, round.promise);
        lastFailure = undefined;
      } catch (error) {
        const reason = messageOf(error);
        if (this.#isWanted() && reason !== lastFailure)
          log.warn({ reason }, 'BlueZ refuses to scan; trying again');
        lastFailure = reason;
        await sleep(deadlines.reopen, undefined, { signal: lifetime.signal }).catch(() => {});
      }
      await daemon.call(daemon.adapter, 'Adapter', 'StopDiscovery').catch(() => {});
    }
    this.#running = false;
  }
}

function advertisementOf(device: Device): Advertisement {
  const { Name: name, Appearance: appearance, TxPower: txPower } = device;
  return {
    address: addressOf(device),
    addressType: device.AddressType,
    ...(name !== undefined && { name }),
    ...(appearance !== undefined && { appearance }),
    ...(txPower !== undefined && { txPower }),
    rssi: device.RSSI,
    services: device.UUIDs ?? [],
    manufacturerData: entriesOf<number, Buffer>(device.ManufacturerData).map(([company, data]) => ({
      company,
      data: new Uint8Array(data),
    })),
    serviceData: entriesOf<string, Buffer>(device.ServiceData).map(([service, data]) => ({
      service,
      data: new Uint8Array(data),
    })),
    // BlueZ does not say.
    connectable: true,
  };
}
