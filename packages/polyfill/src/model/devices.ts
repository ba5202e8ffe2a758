import type { DeviceInfo } from '@gattway/protocol';
import type { Client } from '../client/client.ts';
import type { Session } from '../client/session.ts';
import { Device } from './device.ts';
import type { Dialect } from './dialect.ts';

/** A scan can hear any number of devices. Those that were never granted are remembered up to here. */
const MAX_STRANGERS = 2048;

/** One `Device` for each id. */
export class Devices {
  readonly #client: Client;
  readonly #bluetooth: EventTarget;
  readonly #dialect: Dialect | undefined;
  readonly #granted = new Map<string, Device>();
  /** Least recently heard first. */
  readonly #strangers = new Map<string, Device>();

  constructor(client: Client, bluetooth: EventTarget, dialect: Dialect | undefined) {
    this.#client = client;
    this.#bluetooth = bluetooth;
    this.#dialect = dialect;
    client.listen({
      'device.changed': (info) => this.grant(info),
      'device.forgotten': ({ device }) => this.#granted.get(device)?.revoke(),
      started: (session) => {
        // Grants may have changed while there was no session to tell. A failure shows in the caller's request.
        if (this.#granted.size > 0) this.list(session).catch(() => undefined);
      },
    });
  }

  async list(session: Session): Promise<Device[]> {
    return (await session.request('device.list', {})).map((info) => this.grant(info));
  }

  grant(info: DeviceInfo): Device {
    const device = this.#granted.get(info.id) ?? this.#takeStranger(info.id);
    this.#granted.set(info.id, device);
    device.update(info);
    return device;
  }

  /** The device that a scan reported, granted or not. */
  heard(id: string): Device {
    const granted = this.#granted.get(id);
    if (granted) return granted;
    const device = this.#takeStranger(id);
    this.#strangers.set(id, device);
    const [oldest = id] = this.#strangers.keys();
    if (this.#strangers.size > MAX_STRANGERS) this.#strangers.delete(oldest);
    return device;
  }

  #takeStranger(id: string): Device {
    const device = this.#strangers.get(id) ?? this.#create(id);
    this.#strangers.delete(id);
    return device;
  }

  #create(id: string): Device {
    const device = new Device(id, this.#client, this.#bluetooth);
    this.#dialect?.extendDevice(device);
    return device;
  }
}
