import { UnavailableError } from '../errors.ts';
import { within } from '../waiting.ts';
import { addressText, describeStatus, Opcode, Status } from './codes.ts';
import type { Controller } from './controller.ts';

/** Every LE controller can hold one packet of this length. */
const SMALLEST_BUFFER = { length: 27, count: 1 };
/** What an earlier host left unread mostly arrives within this time, and is then not taken for an answer. */
const STALE_INPUT_MS = 10;

/** Resets a controller, learns what it is, and makes it ready for use. */
export async function bringUp(controller: Controller): Promise<void> {
  const { capabilities } = controller;
  await reset(controller);
  capabilities.version = await read(controller, Opcode.readLocalVersion);
  if (capabilities.predatesLowEnergy) {
    refuse(controller, 'The adapter has no Bluetooth Low Energy. Use one for Bluetooth 4.0 or later.');
  }
  capabilities.isHeldToLegacy = controller.settings.legacyScan;
  capabilities.commands = await read(controller, Opcode.readSupportedCommands);
  capabilities.leFeatures = await read(controller, Opcode.readLeFeatures);
  await controller.setEventMasks();
  await controller.command((hci) => hci.writeLeHostSupported());
  const buffers = await readBuffers(controller);
  controller.noble.setFragmentLength(buffers.length);
  controller.buffers.capacity = buffers.count;
  await chooseAddress(controller);
  if (capabilities.mayUse('dataLength')) {
    capabilities.maxDataLength = await read(controller, Opcode.readMaxDataLength);
  }
  if (controller.loss) {
    throw new UnavailableError(
      `${controller.loss} Check that it is powered, speaks H4, and has no other host.`,
    );
  }
  if (controller.settings.codedPhy && !(capabilities.isExtended && capabilities.hasFeature('codedPhy'))) {
    refuse(
      controller,
      'The adapter cannot scan on the Coded PHY. Use a Bluetooth 5 dongle that can, or leave out --coded-phy.',
    );
  }
  controller.markReady();
  controller.settings.log.info({ ...capabilities.describe(), buffers }, 'The controller is ready');
}

function refuse(controller: Controller, message: string): never {
  controller.abandon(message);
  throw new UnavailableError(message, 'unsupported');
}

async function reset(controller: Controller): Promise<void> {
  await within(STALE_INPUT_MS, controller.lost);
  let status = await controller.command((hci) => hci.reset());
  // A refusal may be a stale answer, or one that was cut short.
  if (status !== Status.success) status = await controller.command((hci) => hci.reset());
  if (status !== Status.success)
    controller.abandon(`The controller refuses to reset (${describeStatus(status)}).`);
}

/** Empty if the controller refuses. */
async function read(controller: Controller, opcode: number): Promise<Buffer> {
  const { status, returned } = await controller.request(opcode);
  return Buffer.from(status === Status.success ? returned : []);
}

async function readBuffers(controller: Controller): Promise<{ length: number; count: number }> {
  const own = await read(controller, Opcode.readLeBufferSize);
  if (own.length >= 3 && own.readUInt16LE(0) && own.readUInt8(2)) {
    return { length: own.readUInt16LE(0), count: own.readUInt8(2) };
  }
  const shared = await read(controller, Opcode.readBufferSize);
  if (shared.length >= 5 && shared.readUInt16LE(0) && shared.readUInt16LE(3)) {
    return { length: shared.readUInt16LE(0), count: shared.readUInt16LE(3) };
  }
  return SMALLEST_BUFFER;
}

/**
 * Many dongles have no public address, and Bumble loses the data of a link that is made from one.
 * They get a static random address (Core Vol 6, Part B, 1.3.2.1).
 */
async function chooseAddress(controller: Controller): Promise<void> {
  const own = await read(controller, Opcode.readAddress);
  const hasAddress = own.length >= 6 && own.readUIntLE(0, 6) !== 0;
  if (hasAddress) controller.ownAddress = { address: addressText(own.subarray(0, 6)), addressType: 'public' };
  const { capabilities } = controller;
  capabilities.isBumble =
    capabilities.isVirtual && (await read(controller, Opcode.readLocalName)).includes('Bumble');
  if (hasAddress && !capabilities.isBumble) return;
  await setStaticAddress(controller);
}

/** A controller refuses while it scans or connects. */
export async function setStaticAddress(controller: Controller): Promise<boolean> {
  const address = controller.settings.keys.ownAddress;
  const isAccepted = await controller.setRandomAddress(address);
  if (isAccepted) controller.ownAddress = { address, addressType: 'random' };
  return isAccepted;
}
