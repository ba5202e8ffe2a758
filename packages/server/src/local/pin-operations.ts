import type { Operations } from '@gattway/accounts';
import { allowsDevice, identityOf, type DeviceRule, type Gateway } from '@gattway/gateway';
import type { DeviceSurvey } from './device-survey.ts';
import type { PinKeeper } from './pins.ts';
import type { Site } from './site.ts';

export interface PinParts {
  gateway: Gateway;
  survey: DeviceSurvey;
  site: Site;
}

interface Addressed {
  address: string;
  firstAddress?: string;
}

/** A hub has the pins of the devices within its cap, and those that it made, whose devices may since have gone. */
export function pinOperations(
  { gateway, survey, site: { pins } }: PinParts,
  { isHub, devices }: { isHub: boolean; devices: DeviceRule[][] },
): Pick<Operations, 'pins' | 'pin' | 'unpin'> {
  async function withinCap<Device extends Addressed>(candidates: Device[]): Promise<Device[]> {
    const byAddress = ({ address, firstAddress }: Addressed): boolean =>
      allowsDevice(
        { devices },
        { address, firstAddress, addressType: 'random', services: [], companies: [] },
      );
    if (candidates.every(byAddress)) return candidates;
    // Other rules match what a device says, so it must be heard or connected.
    const heard = (await survey.look()).map(({ advertisement }) => advertisement);
    const near = [...heard, ...gateway.connectedDevices()].map(identityOf);
    const allowed = new Set(
      near.filter((each) => allowsDevice({ devices }, each)).map(({ address }) => address),
    );
    return candidates.filter((each) => byAddress(each) || allowed.has(each.address));
  }

  async function visiblePins(): ReturnType<PinKeeper['list']> {
    const all = await pins.list();
    const ofHub = all.filter(({ made_by }) => made_by === 'hub');
    return [...ofHub, ...(await withinCap(all.filter(({ made_by }) => made_by !== 'hub')))];
  }

  const actorOf = (by = 'local'): string => (isHub ? 'hub' : by);
  return {
    pins: async () => ({ pins: (await visiblePins()).map(({ address, radio }) => ({ address, radio })) }),
    async pin({ address, radio, by }) {
      if ((await withinCap([{ address }])).length === 0) return 'hidden';
      return pins.set({ address, radio, made_by: isHub ? 'hub' : 'gateway' }, actorOf(by));
    },
    async unpin({ address, by }) {
      const isVisible = (await visiblePins()).some((pin) =>
        [pin.address, pin.firstAddress].includes(address),
      );
      return isVisible && pins.delete(address, actorOf(by));
    },
  };
}
