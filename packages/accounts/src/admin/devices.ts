import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import { newId } from '../secrets.ts';
import type { Store } from '../store/store.ts';
import { AdminError, parseInput } from './errors.ts';
import { findGateways, noSuchGateway } from './gateway-rows.ts';
import { pageBy, pageOf } from './listing.ts';
import {
  type clonedDevice,
  liveLink,
  LOCAL_GATEWAY,
  sighting,
  type Live,
  type Operation,
  type ParamsOf,
  type ResultOf,
} from './live.ts';

/** Longer than a gateway takes to find a device and give up reading it. */
const CLONE_MS = 240_000;

const gateway = v.optional(field.name);
const label = v.optional(v.string());

export const deviceSchemas = {
  list: v.strictObject({ gateway, ...pageBy('address') }),
  one: v.strictObject({ gateway, address: field.address }),
  sighting: v.object({ ...sighting.entries, label }),
  link: v.object({ ...liveLink.entries, label }),
};

type Input<Name extends keyof typeof deviceSchemas> = v.InferInput<(typeof deviceSchemas)[Name]>;
export type Sighting = Input<'sighting'>;
export type LinkRecord = Input<'link'>;
export type ClonedDevice = v.InferOutput<typeof clonedDevice>;

/** The devices around one gateway, which need not be named if it is the only one. */
export class Devices {
  readonly #store: Store;
  readonly #live: Live;

  constructor(store: Store, live: Live) {
    this.#store = store;
    this.#live = live;
  }

  /** What is advertising, by address. The scan runs from one call until ten seconds after the last. */
  async air(input: Input<'list'> = {}): Promise<Sighting[]> {
    const { gateway, ...page } = parseInput(deviceSchemas.list, input);
    return this.#labelled(
      pageOf(await askGateway(this.#store, this.#live, gateway, 'air', {}), CURSORS.devices, page),
    );
  }

  /** Who holds which device. */
  async links(input: Input<'list'> = {}): Promise<LinkRecord[]> {
    const { gateway, ...page } = parseInput(deviceSchemas.list, input);
    return this.#labelled(
      pageOf(await askGateway(this.#store, this.#live, gateway, 'links', {}), CURSORS.devices, page),
    );
  }

  /** Disconnects a device from whoever holds it. They may connect again. */
  async release(input: Input<'one'>): Promise<void> {
    const { gateway, address } = parseInput(deviceSchemas.one, input);
    if (await askGateway(this.#store, this.#live, gateway, 'release', { address })) return;
    throw new AdminError('NotFound', `Nobody holds ${address}.`);
  }

  /** Reads a device's advertisement, table and values. It never pairs, and refuses a device that is held. */
  async clone(input: Input<'one'>): Promise<ClonedDevice> {
    const { gateway, address } = parseInput(deviceSchemas.one, input);
    const params = { job: newId(), address };
    for (const until = performance.now() + CLONE_MS; performance.now() < until;) {
      const answer = await askGateway(this.#store, this.#live, gateway, 'clone', params);
      if (answer.state === 'done') return answer.device;
      if (answer.state === 'failed')
        throw new AdminError('Conflict', `Cannot clone ${address}. ${answer.cause}`);
    }
    throw new AdminError('Offline', `The gateway did not finish reading ${address}.`);
  }

  async #labelled<Device extends { address: string; firstAddress?: string }>(
    devices: Device[],
  ): Promise<(Device & { label?: string })[]> {
    if (devices.length === 0) return [];
    const addresses = devices.flatMap(({ address, firstAddress }) => [
      address,
      ...(firstAddress ? [firstAddress] : []),
    ]);
    const rows = await this.#store.db
      .selectFrom('labels')
      .selectAll()
      .where('address', 'in', addresses)
      .execute();
    const labels = new Map(rows.map(({ address, label }) => [address, label]));
    return devices.map((device) => ({
      ...device,
      label: labels.get(device.address) ?? labels.get(device.firstAddress ?? ''),
    }));
  }
}

/** Asks the gateway of this name, or the only one. */
export async function askGateway<Name extends Operation>(
  store: Store,
  live: Live,
  name: string | undefined,
  operation: Name,
  params: ParamsOf<Name>,
): Promise<ResultOf<Name>> {
  const found = await findGateways(store.db, live, { name, limit: 2 });
  const [only, another] = found.length > 1 ? found.filter(({ id }) => id !== LOCAL_GATEWAY) : found;
  if (!only && name !== undefined) throw noSuchGateway(name);
  if (!only || another)
    throw new AdminError('Invalid', 'gateway: Name the gateway, since there is not exactly one.');
  const answer = await live.ask(only.id, operation, params);
  if (answer !== undefined) return answer;
  if (only.id === LOCAL_GATEWAY)
    throw new AdminError('Offline', 'No gateway is running on this data directory.');
  throw new AdminError('Offline', `The gateway "${only.name}" is offline.`);
}
