import { GattwayError, type DeviceInfo } from '@gattway/protocol';
import type { DeviceAddress } from '@gattway/radio/interface';
import type { Client } from '../client.ts';
import type { Grant } from '../ports.ts';
import type { OwnerGrants } from './owner-grants.ts';
import { allowsDevice, allowsService } from './scope.ts';

/** One answer for a device that is unknown, not granted or outside the token: they must look alike. */
export function notGranted(): GattwayError {
  return new GattwayError('DeviceNotGranted', 'This device is not granted, or the token does not allow it.');
}

/** The owner's grants as one session may use them: narrowed by the token that it holds now. */
export class GrantedDevices {
  readonly #client: Client;
  readonly #ownerGrants: OwnerGrants;

  constructor(client: Client, ownerGrants: OwnerGrants) {
    this.#client = client;
    this.#ownerGrants = ownerGrants;
  }

  idOf(device: DeviceAddress): string {
    return this.#ownerGrants.idOf(device);
  }

  find(id: string): Grant | undefined {
    const grant = this.#ownerGrants.grants.get(id);
    return grant && allowsDevice(this.#client.claims, grant.device) ? grant : undefined;
  }

  require(id: string): Grant {
    const grant = this.find(id);
    if (!grant) throw notGranted();
    return grant;
  }

  ids(): string[] {
    return [...this.#ownerGrants.grants.keys()].filter((id) => this.find(id));
  }

  describe(id: string): DeviceInfo {
    const { claims } = this.#client;
    const { device, services = claims.services } = this.require(id);
    return { id, name: device.name, services: services?.filter((uuid) => allowsService(claims, uuid)) };
  }

  async grant(grant: Grant): Promise<DeviceInfo> {
    if (await this.#ownerGrants.extend(grant)) this.#client.audit('grant', grant.device);
    return this.describe(this.idOf(grant.device));
  }

  async rename(id: string, name: string): Promise<void> {
    const grant = this.find(id);
    if (grant && grant.device.name !== name)
      await this.#ownerGrants.extend({ ...grant, device: { ...grant.device, name } });
  }

  async forget(id: string): Promise<void> {
    const grant = this.find(id);
    if (!grant) return;
    this.#client.audit('forget', grant.device);
    await this.#ownerGrants.remove(id);
  }
}
