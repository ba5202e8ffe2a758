import { isoTime, VERSION, type Operations } from '@gattway/accounts';
import {
  allowsDevice,
  identityOf,
  type Advertisement,
  type DeviceRule,
  type Gateway,
} from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import { DeviceCloning } from './device-cloning.ts';
import { sightingOf, type DeviceSurvey } from './device-survey.ts';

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
  const isVisible = (device: Advertisement): boolean => allowsDevice(visibility, identityOf(device));
  const cloning = new DeviceCloning(gateway, survey, isVisible);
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
      (await survey.look()).filter(({ advertisement }) => isVisible(advertisement)).map(sightingOf),
    links: async () => links().map(({ tenantName, ...link }) => ({ ...link, tenant: tenantName })),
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
