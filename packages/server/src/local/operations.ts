import { isoTime, MAX_RADIOS, MAX_SIGNALS, VERSION, type Operations } from '@gattway/accounts';
import { MAX_ENTRIES } from '@gattway/accounts/fields';
import { allowsDevice, identityOf, type Advertisement, type DeviceRule, type Radio } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import { DeviceCloning } from './device-cloning.ts';
import { contentOf, sightingOf, strongestOf } from './device-survey.ts';
import { pinOperations, type PinParts } from './pin-operations.ts';

/** A hub counts a gateway whose status has a longer one as offline. */
const MAX_DETAIL = 4096;

/** How much of a gateway someone may see and touch. */
export interface Visibility {
  isHub: boolean;
  hasTenant(tenantId: string): boolean;
  /** A device must match a rule in each of these lists, as in `Claims.devices`. */
  devices: DeviceRule[][];
}

export const WHOLE_GATEWAY: Visibility = { isHub: false, hasTenant: () => true, devices: [] };

interface Parts extends PinParts {
  radio: Radio;
}

export function gatewayOperations(parts: Parts, visibility: Visibility): Operations {
  const { gateway, survey } = parts;
  const { members } = parts.radio;
  const signalsOf = (address: string) => members?.signals(address).slice(0, MAX_SIGNALS);
  const sessions = () => gateway.sessions().filter(({ claims }) => visibility.hasTenant(claims.tenantId));
  const links = () => gateway.links().filter(({ tenantId }) => visibility.hasTenant(tenantId));
  const bonds = async () =>
    (await gateway.bonds?.list())?.filter(({ tenantId = '' }) => visibility.hasTenant(tenantId));
  const isVisible = (device: Advertisement): boolean => allowsDevice(visibility, identityOf(device));
  const cloning = new DeviceCloning(gateway, survey, isVisible);
  return {
    ...pinOperations(parts, visibility),
    async reloadSatellites() {
      await parts.site.refresh();
      return null;
    },
    async status() {
      const { state, detail, links, maxLinks } = gateway.radioStatus;
      const keepsBonds = !!gateway.bonds;
      const radios = members
        ?.list()
        .slice(0, MAX_RADIOS)
        .map(({ name, isSatellite, state, detail, links, maxLinks }) => ({
          name,
          satellite: isSatellite,
          state,
          detail: detail?.slice(0, MAX_DETAIL),
          slots: maxLinks,
          slotsUsed: links,
        }));
      const whole = { radio: state, detail: detail?.slice(0, MAX_DETAIL), slots: maxLinks, slotsUsed: links };
      return { version: VERSION, ...whole, keepsBonds, radios };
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
    async air({ limit = MAX_ENTRIES }) {
      const sightings = (await survey.look())
        .filter(({ advertisement }) => isVisible(advertisement))
        .map((heard) => ({ ...sightingOf(heard), signals: signalsOf(heard.advertisement.address) }));
      return strongestOf(sightings, limit);
    },
    links: async () =>
      links().map(({ tenantName, advertisement, ...link }) => ({
        ...link,
        advertisement: contentOf(advertisement),
        tenant: tenantName,
        radio: members?.holder(link.address),
        signals: signalsOf(link.address),
      })),
    release: async ({ address }) =>
      links().some((link) => link.address === address) && gateway.release(address),
    clone: ({ job, address }) => cloning.ask(job, address),
    async bonds() {
      const found = gateway.radioStatus.state === 'ready' && (await bonds());
      return found
        ? { bonds: found.map(({ tenantName, ...bond }) => ({ ...bond, tenant: tenantName })) }
        : null;
    },
    async removeBond({ address }) {
      if ((await bonds())?.some((bond) => bond.address === address))
        await gateway.bonds?.remove(address, (tenantId) => visibility.hasTenant(tenantId));
      return null;
    },
  };
}
