import { canonicalUuid, parseUuid, SERVICE_NAMES, uuidAlias } from '@gattway/protocol';
import type { DeviceDefinition, Uuid } from '@gattway/simulator';

/** The keys of `advertising` that say how a device advertises, and not what. */
const MANNER = ['rssi', 'interval', 'connectable'];
/** Every device has Generic Access and Generic Attribute, and none advertises them. */
const UNADVERTISED = [0x1800, 0x1801].map(canonicalUuid);
/** An advertisement less its flags. The scan response is left for the name. */
const ROOM_BYTES = 28;
const LIST_HEADER_BYTES = 2;

/** Has a device advertise its primary services, unless its declaration says what it advertises. */
export function advertisingItsServices(device: DeviceDefinition): DeviceDefinition {
  const manner = device?.advertising ?? {};
  if (typeof manner !== 'object' || Object.keys(manner).some((key) => !MANNER.includes(key))) return device;
  const packets = inPackets(primaryServices(device));
  if (packets.length === 0) return device;
  // Services that do not fit together take turns, and a gateway adds up what a device has said lately.
  let turn = 0;
  return { ...device, advertising: () => ({ ...manner, services: packets[turn++ % packets.length] }) };
}

/** Whatever is malformed is skipped, for the simulator to report. */
function primaryServices(device: DeviceDefinition): string[] {
  const declared = [device?.services ?? [], device?.table?.attributes ?? []].flat();
  const uuids = declared.flatMap((entry) => {
    const { uuid, service, secondary } = (entry ?? {}) as {
      uuid?: Uuid;
      service?: Uuid;
      secondary?: boolean;
    };
    const id = device.table ? service : uuid;
    if (secondary || id === undefined) return [];
    return typeof id === 'number' ? canonicalUuid(id) : (parseUuid(String(id), [SERVICE_NAMES]) ?? []);
  });
  return [...new Set(uuids)].filter((uuid) => !UNADVERTISED.includes(uuid));
}

function inPackets(uuids: string[]): string[][] {
  const packets: string[][] = [];
  for (const uuid of uuids) {
    const roomy = packets.find((packet) => lengthOf([...packet, uuid]) <= ROOM_BYTES);
    if (roomy) roomy.push(uuid);
    else packets.push([uuid]);
  }
  return packets;
}

/** UUIDs of each size go in a list of their own. */
function lengthOf(uuids: string[]): number {
  const sizes = uuids.map(uuidAlias).map((alias) => (alias === undefined ? 16 : alias > 0xffff ? 4 : 2));
  return sizes.reduce((sum, size) => sum + size, new Set(sizes).size * LIST_HEADER_BYTES);
}
