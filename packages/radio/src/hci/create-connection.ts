import type { DeviceAddress } from '../interface.ts';
import { Opcode, words } from './codes.ts';
import type { Reply } from './command-queue.ts';
import type { Controller } from './controller.ts';
import { parameterFields, parametersFor } from './parameters.ts';

/** Where LE Create Connection has what noble offers no argument for. */
const OFFSET = {
  parameters: 4,
  scanInterval: 4,
  scanWindow: 6,
  filterPolicy: 8,
  ownAddressType: 16,
  link: 17,
};

/** In units of 0.625 ms. The controller listens for `window` at the start of each `interval`. */
export interface ScanTiming {
  interval: number;
  window: number;
}

/** Sends LE Create Connection. Several `devices` must be on the accept list already. */
export function createConnection(
  controller: Controller,
  devices: DeviceAddress[],
  { interval, window }: ScanTiming,
): Promise<Reply> {
  const [{ address, addressType }] = devices as [DeviceAddress];
  const packet = controller.noble.build((hci) => hci.createLeConn(address, addressType));
  words(...parameterFields(parametersFor('fast'))).copy(packet, OFFSET.link);
  packet.writeUInt16LE(interval, OFFSET.scanInterval);
  packet.writeUInt16LE(window, OFFSET.scanWindow);
  packet[OFFSET.filterPolicy] = devices.length > 1 ? 1 : 0;
  packet[OFFSET.ownAddressType] = controller.ownAddressType;
  return controller.request(Opcode.createConnection, packet.subarray(OFFSET.parameters));
}
