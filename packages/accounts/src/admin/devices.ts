import { allowsDevice, type DeviceIdentity } from '@gattway/gateway';
import { LIMITS } from '@gattway/protocol';
import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import { newId } from '../secrets.ts';
import type { RecordChange, Store } from '../store/store.ts';
import { AdminError, parseInput } from './errors.ts';
import { askOnline, findGateways, findOneGateway } from './gateway-rows.ts';
import { loadDeviceLabels } from './label-rows.ts';
import { pageBy, pageOf } from './listing.ts';
import {
  type clonedDevice,
  isOutOfReach,
  liveLink,
  sighting,
  type Live,
  type Operation,
  type ParamsOf,
  type ResultOf,
} from './live.ts';
import { findTenant } from './tenants.ts';

/** Longer than a gateway takes to find a device and give up reading it. */
const CLONE_MS = 240_000;
/** Each gateway that is asked for matches starts a scan. */
const MAX_MATCHING_GATEWAYS = 16;

const WHOLE_AIR = { limit: LIMITS.devicesInRange };

const gateway = v.optional(field.name);
const label = v.optional(v.string());

export const deviceSchemas = {
  list: v.strictObject({ gateway, ...pageBy('address') }),
  one: v.strictObject({ gateway, address: field.address }),
  match: v.strictObject({ gateway, tenant: v.optional(field.name), devices: field.rules }),
  matches: v.object({
    devices: v.pipe(v.number(), v.description('How many devices are advertising or held.')),
    rules: v.array(v.object({ rule: field.ruleObject, matches: v.number() })),
  }),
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
  readonly #record: RecordChange;

  constructor(store: Store, live: Live, record: RecordChange) {
    this.#store = store;
    this.#live = live;
    this.#record = record;
  }

  /** What is advertising, by address. The scan runs from one call until ten seconds after the last. */
  async air(input: Input<'list'> = {}): Promise<Sighting[]> {
    const { gateway, ...page } = parseInput(deviceSchemas.list, input);
    return this.#labelled(
      pageOf(await askGateway(this.#store, this.#live, gateway, 'air', WHOLE_AIR), CURSORS.devices, page),
    );
  }

  /** Who holds which device. */
  async links(input: Input<'list'> = {}): Promise<LinkRecord[]> {
    const { gateway, ...page } = parseInput(deviceSchemas.list, input);
    return this.#labelled(
      pageOf(await askGateway(this.#store, this.#live, gateway, 'links', {}), CURSORS.devices, page),
    );
  }

  /** How many devices each rule matches now. With `tenant`, only its gateways and devices can match. */
  async match(input: Input<'match'>): Promise<Input<'matches'>> {
    const { gateway: name, tenant, devices: rules } = parseInput(deviceSchemas.match, input);
    const { db } = this.#store;
    const owner = tenant === undefined ? undefined : await findTenant(db, tenant);
    const filter = { name, tenantId: owner?.id, limit: MAX_MATCHING_GATEWAYS };
    const gateways = await findGateways(db, this.#live, filter);
    const answers = await Promise.all(gateways.map(({ id }) => identitiesAt(this.#live, id)));
    if (answers.every((answer) => !answer)) throw new AdminError('Offline', 'No gateway is online.');
    const near = new Map(answers.flatMap((answer) => answer ?? []).map((each) => [each.address, each]));
    const owned = { devices: !owner || owner.devices === 'all' ? [] : [owner.devices] };
    const allowed = [...near.values()].filter((device) => allowsDevice(owned, device));
    return {
      devices: near.size,
      rules: rules.map((rule) => {
        const scope = { devices: [[rule]] };
        return { rule, matches: allowed.filter((device) => allowsDevice(scope, device)).length };
      }),
    };
  }

  /** Disconnects a device from whoever holds it. They may connect again. */
  async release(input: Input<'one'>): Promise<void> {
    const { gateway, address } = parseInput(deviceSchemas.one, input);
    if (!(await askGateway(this.#store, this.#live, gateway, 'release', { address }))) {
      throw new AdminError('NotFound', `Nobody holds ${address}.`);
    }
    await this.#record({ action: 'device.release', target: address, detail: { gateway } });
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
    const addresses = devices.flatMap(({ address, firstAddress }) => [
      address,
      ...(firstAddress ? [firstAddress] : []),
    ]);
    const labels = await loadDeviceLabels(this.#store.db, addresses);
    return devices.map((device) => ({
      ...device,
      label: labels.get(device.address) ?? labels.get(device.firstAddress ?? ''),
    }));
  }
}

/** A held device has mostly stopped advertising. Of one, a released gateway tells only the address and name. */
async function identitiesAt(live: Live, gatewayId: string): Promise<DeviceIdentity[] | undefined> {
  const asking = Promise.all([live.ask(gatewayId, 'links', {}), live.ask(gatewayId, 'air', WHOLE_AIR)]);
  const [links, air] = await asking.catch((error: unknown) => {
    if (isOutOfReach(error)) return [];
    throw error;
  });
  if (!links || !air) return undefined;
  // No rule reads the address type.
  const unknown = { addressType: 'random' as const, services: [], serviceData: [], manufacturerData: [] };
  return [...links.map((link) => ({ ...link, ...(link.advertisement ?? unknown) })), ...air].map(
    (device) => ({
      ...device,
      services: [...device.services, ...device.serviceData.map(({ service }) => service)],
      companies: device.manufacturerData.map(({ company }) => company),
    }),
  );
}

/** Asks the gateway of this name, or the only one. */
export async function askGateway<Name extends Operation>(
  store: Store,
  live: Live,
  name: string | undefined,
  operation: Name,
  params: ParamsOf<Name>,
): Promise<ResultOf<Name>> {
  return askOnline(live, await findOneGateway(store.db, live, name), operation, params);
}
