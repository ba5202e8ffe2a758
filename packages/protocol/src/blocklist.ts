// The entries are those of the Web Bluetooth Community Group's registries
// (github.com/WebBluetoothCG/registries, Apache-2.0).
import type { ManufacturerData } from './advertisement.ts';
import type { Filter } from './filters.ts';

const BLOCKED = new Map<string, 'all' | 'writes'>([
  // Keyboards and mice: a page could log keys.
  ['00001812-0000-1000-8000-00805f9b34fb', 'all'],
  // Unsigned firmware updates: Nordic's legacy one, Texas Instruments' and Cypress's.
  ['00001530-1212-efde-1523-785feabcd123', 'all'],
  ['f000ffc0-0451-4000-b000-000000000000', 'all'],
  ['00060000-0000-1000-8000-00805f9b34fb', 'all'],
  // FIDO authenticators: one site could pose as another.
  ['0000fffd-0000-1000-8000-00805f9b34fb', 'all'],
  ['0000fff9-0000-1000-8000-00805f9b34fb', 'all'],
  ['0000fde2-0000-1000-8000-00805f9b34fb', 'all'],
  // Privacy flag, reconnection address, serial number.
  ['00002a02-0000-1000-8000-00805f9b34fb', 'writes'],
  ['00002a03-0000-1000-8000-00805f9b34fb', 'all'],
  ['00002a25-0000-1000-8000-00805f9b34fb', 'all'],
  // Client and server configuration, which every user of a link shares.
  ['00002902-0000-1000-8000-00805f9b34fb', 'writes'],
  ['00002903-0000-1000-8000-00805f9b34fb', 'writes'],
]);

// An iBeacon's identity tells where the radio is.
const IBEACON = { company: 0x004c, firstByte: 0x02 };

/** Whether an attribute is hidden altogether. `exemptions` are the UUIDs an operator allowed a tenant. */
export function isBlocklisted(uuid: string, exemptions: readonly string[]): boolean {
  return BLOCKED.get(uuid) === 'all' && !exemptions.includes(uuid);
}

export function isBlocklistedForWrites(uuid: string, exemptions: readonly string[]): boolean {
  return BLOCKED.has(uuid) && !exemptions.includes(uuid);
}

export function isBlocklistedData({ company, data }: ManufacturerData): boolean {
  return company === IBEACON.company && data[0] === IBEACON.firstByte;
}

/** Whether a filter names a blocklisted service, or can match nothing but blocklisted data. */
export function isBlocklistedFilter(filter: Filter, exemptions: readonly string[]): boolean {
  const { services = [], serviceData = [], manufacturerData = [] } = filter;
  return (
    services.some((uuid) => isBlocklisted(uuid, exemptions)) ||
    serviceData.some(({ service }) => isBlocklisted(service, exemptions)) ||
    manufacturerData.some(
      ({ company, dataPrefix, mask }) =>
        dataPrefix !== undefined &&
        (mask?.[0] ?? 0xff) === 0xff &&
        isBlocklistedData({ company, data: dataPrefix }),
    )
  );
}
