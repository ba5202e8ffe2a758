import { isoTime, VERSION, type Operations, type ResultOf } from '@gattway/accounts';
import { allowsDevice, identityOf, type DeviceRule, type Gateway } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { DeviceSurvey, Heard } from './device-survey.ts';

/** Of each kind in one sighting, so that a listing of long advertisements stays within the 16 MiB that a hub takes. */
const MAX_SIGHTING_BYTES = 2048;

/** How much of a gateway someone may see and touch. */
export interface Visibility {
  hasTenant(tenantId: string): boolean;
  /** A device must match a rule in each of these lists, as in `Claims.devices`. */
  devices: DeviceRule[][];
}

export const WHOLE_GATEWAY: Visibility = { hasTenant: () => true, devices: [] };

export function gatewayOperations(
  gateway: Gateway,
  survey: DeviceSurvey,
  visibility: Visibility,
): Operations {
  const sessions = () => gateway.sessions().filter(({ claims }) => visibility.hasTenant(claims.tenantId));
  const links = () => gateway.links().filter(({ tenantId }) => visibility.hasTenant(tenantId));
  const bonds = async () =>
    (await gateway.bonds?.list())?.filter(({ tenantId = '' }) => visibility.hasTenant(tenantId));
  return {
    async status() {
      const { state, detail, links, maxLinks } = gateway.radioStatus;
      const keepsBonds = !!gateway.bonds;
      return { version: VERSION, radio: state, detail, slots: maxLinks, slotsUsed: links, keepsBonds };
    },
    sessions: async () =>
      sessions().map(({ id, claims, origin, attached, addresses, startedAt }) => ({
        id,
        tenant: claims.tenantName,
        tenantId: claims.tenantId,
        tokenId: claims.tokenId,
        subject: claims.subject,
        origin,
        attached,
        addresses,
        startedAt: isoTime(startedAt),
        expiresAt: isoTime(claims.expiresAt),
      })),
    async endSession({ id }) {
      const session = sessions().find((candidate) => candidate.id === id);
      session?.end(new GattwayError('SessionEvicted', 'An administrator ended the session.'));
      return null;
    },
    air: async () =>
      (await survey.look())
        .filter(({ advertisement }) => allowsDevice(visibility, identityOf(advertisement)))
        .map(sightingOf),
    links: async () => links().map(({ tenantName, ...link }) => ({ ...link, tenant: tenantName })),
    release: async ({ address }) =>
      links().some((link) => link.address === address) && gateway.release(address),
    async bonds() {
      const found = gateway.radioStatus.state === 'ready' && (await bonds());
      return found
        ? { bonds: found.map(({ tenantName, ...bond }) => ({ ...bond, tenant: tenantName })) }
        : null;
    },
    async removeBond({ address }) {
      if ((await bonds())?.some((bond) => bond.address === address)) await gateway.bonds?.remove(address);
      return null;
    },
  };
}

function newestOf<Entry extends { data: Uint8Array }>(entries: Entry[]): Entry[] {
  let bytes = 0;
  return entries.filter(({ data }) => (bytes += data.length) <= MAX_SIGHTING_BYTES);
}

function sightingOf({ advertisement, ageMs }: Heard): ResultOf<'air'>[number] {
  const { nameIsShortened, manufacturerData, serviceData, ...rest } = advertisement;
  const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
  return {
    ...rest,
    manufacturerData: newestOf(manufacturerData).map(({ company, data }) => ({ company, data: hex(data) })),
    serviceData: newestOf(serviceData).map(({ service, data }) => ({ service, data: hex(data) })),
    ageMs,
  };
}
