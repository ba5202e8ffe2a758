// The commands that scan and connect, which have a legacy and an extended form. A controller that has been sent
// one form refuses the other until it is reset (Core Vol 4, Part E, 3.1.1), so only this file chooses.
import type { DeviceAddress } from '../interface.ts';
import { addressBytes, Opcode, words } from './codes.ts';
import type { Reply } from './command-queue.ts';
import type { Controller } from './controller.ts';
import { parameterFields, parametersFor } from './parameters.ts';

/** Where the legacy commands have what noble offers no argument for. */
const SCAN_OFFSET = { ownAddressType: 9 };
const CONNECT_OFFSET = { parameters: 4, timing: 4, filterPolicy: 8, ownAddressType: 16, link: 17 };
const PhyBit = { '1M': 0x01, '2M': 0x02, coded: 0x04 };
const ACTIVE_SCAN = 1;
const EVERY_ADVERTISER = 0;

/** In units of 0.625 ms. The controller listens for `window` at the start of each `interval`. */
export interface ScanTiming {
  interval: number;
  window: number;
}

export async function setScanParameters(controller: Controller, timing: ScanTiming): Promise<void> {
  const ownAddressType = typeCode(controller.ownAddress);
  if (controller.capabilities.isExtended) {
    const { mask, count, interval, window } = overPhys(controller, timing, []);
    const each = [ACTIVE_SCAN, ...words(interval, window)];
    const parameters = [ownAddressType, EVERY_ADVERTISER, mask, ...repeat(each, count)];
    await controller.request(Opcode.setExtendedScanParameters, parameters);
  } else {
    await controller.command(
      (hci) => hci.setScanParameters(timing.interval, timing.window),
      (packet) => (packet[SCAN_OFFSET.ownAddressType] = ownAddressType),
    );
  }
}

/** Resolves with the status. The scan has no end of its own, and filters no duplicates. */
export async function setScanEnabled(controller: Controller, enabled: boolean): Promise<number> {
  if (!controller.capabilities.isExtended)
    return controller.command((hci) => hci.setScanEnabled(enabled, false));
  return (await controller.request(Opcode.setExtendedScanEnable, [Number(enabled), 0, ...words(0, 0)]))
    .status;
}

/** Several `devices` must be on the accept list already. */
export function createConnection(
  controller: Controller,
  own: DeviceAddress,
  devices: DeviceAddress[],
  timing: ScanTiming,
): Promise<Reply> {
  const [first] = devices as [DeviceAddress];
  const { address, addressType } = first;
  const { capabilities } = controller;
  const ownAddressType = typeCode(own);
  const filterPolicy = devices.length > 1 ? 1 : 0;
  const link = words(...parameterFields(parametersFor('fast')));
  if (capabilities.isExtended) {
    // Nobody scans on 2M, but an extended advertisement may continue there, and the link then starts on it.
    const others = capabilities.hasFeature('phy2M') ? [PhyBit['2M']] : [];
    const { mask, count, interval, window } = overPhys(controller, timing, others);
    return controller.request(Opcode.extendedCreateConnection, [
      ...[filterPolicy, ownAddressType, typeCode(first), ...addressBytes(address)],
      ...[mask, ...repeat([...words(interval, window), ...link], count)],
    ]);
  }
  const packet = controller.noble.build((hci) => hci.createLeConn(address, addressType));
  words(timing.interval, timing.window).copy(packet, CONNECT_OFFSET.timing);
  link.copy(packet, CONNECT_OFFSET.link);
  packet[CONNECT_OFFSET.filterPolicy] = filterPolicy;
  packet[CONNECT_OFFSET.ownAddressType] = ownAddressType;
  return controller.request(Opcode.createConnection, packet.subarray(CONNECT_OFFSET.parameters));
}

/** A controller listens on one PHY at a time, so 1M and Coded divide the window, and Wi-Fi keeps its share. */
function overPhys(
  controller: Controller,
  { interval, window }: ScanTiming,
  others: number[],
): ScanTiming & { mask: number; count: number } {
  const scanned = controller.settings.codedPhy ? [PhyBit['1M'], PhyBit.coded] : [PhyBit['1M']];
  const phys = [...scanned, ...others];
  const mask = phys.reduce((bits, bit) => bits | bit);
  return { mask, count: phys.length, interval, window: Math.floor(window / scanned.length) };
}

function typeCode({ addressType }: DeviceAddress): number {
  return addressType === 'random' ? 1 : 0;
}

function repeat(bytes: number[], count: number): number[] {
  return Array.from({ length: count }, () => bytes).flat();
}
