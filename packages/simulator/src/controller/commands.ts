import { createCipheriv, randomBytes } from 'node:crypto';
import { addressKey, decodeAddress, encodeAddress } from '../address.ts';
import { hex, pack, u16 } from '../bytes.ts';
import { HciEvent, RESET_OPCODE, Status } from '../hci.ts';
import { applies, type Command, onLink, type Outcome, returns } from './command.ts';
import { LINK_COMMANDS } from './link-commands.ts';
import type { Link } from './link.ts';
import { encodeFeatures, hasFeature } from './profiles.ts';
import { SCAN_COMMANDS } from './scan-commands.ts';
import type { ControllerState } from './state.ts';

const READ_BUFFER_SIZE = 0x1005;
const CORE_4_2 = 8;
const COMPANY_FOR_TESTS = u16(0xffff);
/** LE is supported, BR/EDR is not. */
const FEATURES = [0, 0, 0, 0, 0x60, 0, 0, 0];
/** Scanning, initiating and being central, in any combination. */
const LE_STATES = [0x70, 0, 0xc0, 0x13, 0, 0, 0, 0];
const DISCONNECT_REASONS = [0x05, 0x13, 0x14, 0x15, 0x1a, 0x29, 0x3b];

function onAcceptList(
  change: (list: Set<string>, parameters: Buffer, size: number) => number | void,
): Command['run'] {
  return ({ acceptList, attempt, scanner, settings }, parameters) => {
    const inUse = (attempt && !attempt.target) || (scanner.enabled && scanner.acceptListOnly);
    return inUse
      ? Status.disallowed
      : (change(acceptList, parameters, settings.acceptListSize) ?? Status.success);
  };
}

const COMMANDS: Record<number, Command> = {
  0x0406: { size: 3, listed: [0, 5], deferred: true, run: onLink(disconnect) },
  0x041d: { size: 2, listed: [2, 7], deferred: true, run: onLink(readRemoteVersion) },
  0x0c01: { size: 8, listed: [5, 6], run: applies(setEventMask) },
  [RESET_OPCODE]: { size: 0, listed: [5, 7], run: applies((controller) => controller.reset()) },
  // Read and Write LE Host Support
  0x0c6c: { size: 0, listed: [24, 5], run: () => returns(1, 0) },
  0x0c6d: { size: 2, listed: [24, 6], run: () => Status.success },
  // Read Local Version Information, Supported Commands and Supported Features
  0x1001: { size: 0, listed: [14, 3], run: readVersion },
  0x1002: { size: 0, run: readSupportedCommands },
  0x1003: { size: 0, listed: [14, 5], run: () => returns(FEATURES) },
  [READ_BUFFER_SIZE]: { size: 0, listed: [14, 7], run: readBufferSize },
  0x1009: { size: 0, listed: [15, 1], run: readAddress },
  // Read RSSI
  0x1405: { size: 2, listed: [15, 5], run: onLink((link) => returns(u16(link.handle), link.rssi)) },
  0x2001: { size: 8, listed: [25, 0], run: applies(setLeEventMask) },
  0x2002: { size: 0, listed: [25, 1], run: readLeBufferSize },
  0x2003: { size: 0, listed: [25, 2], run: ({ settings }) => returns(encodeFeatures(settings.leFeatures)) },
  0x2005: { size: 6, listed: [25, 4], run: setRandomAddress },
  // Linux sets advertising up at power-on, even as a central. Only switching it on is refused.
  0x2006: { form: 'legacy', size: 15, listed: [25, 5], run: () => Status.success },
  0x2007: { form: 'legacy', size: 0, listed: [25, 6], run: () => returns(0) },
  0x2008: { form: 'legacy', size: 32, listed: [25, 7], run: () => Status.success },
  0x2009: { form: 'legacy', size: 32, listed: [26, 0], run: () => Status.success },
  0x200a: {
    form: 'legacy',
    size: 1,
    listed: [26, 1],
    run: (_, [enable]) => (enable ? Status.disallowed : Status.success),
  },
  0x200f: { size: 0, listed: [26, 6], run: ({ settings }) => returns(settings.acceptListSize) },
  0x2010: { size: 0, listed: [26, 7], run: onAcceptList((list) => list.clear()) },
  0x2011: { size: 7, listed: [27, 0], run: onAcceptList(addToAcceptList) },
  0x2012: { size: 7, listed: [27, 1], run: onAcceptList(removeFromAcceptList) },
  0x2017: { size: 32, listed: [27, 6], run: encryptBlock },
  0x2018: { size: 0, listed: [27, 7], run: () => returns(randomBytes(8)) },
  0x2019: { size: 28, listed: [28, 0], deferred: true, run: onLink(enableEncryption) },
  0x201c: { size: 0, listed: [28, 3], run: () => returns(LE_STATES) },
  ...SCAN_COMMANDS,
  ...LINK_COMMANDS,
};

export function runCommand(controller: ControllerState, opcode: number, parameters: Buffer): void {
  const command = isSupported(controller, opcode) ? COMMANDS[opcode] : undefined;
  const outcome = command ? outcomeOf(controller, opcode, command, parameters) : Status.unknownCommand;
  const [status, ...returned] = typeof outcome === 'number' ? [outcome] : outcome;
  const credits = 1;
  if (command?.deferred) controller.port.event(HciEvent.commandStatus, status, credits, u16(opcode));
  else controller.port.event(HciEvent.commandComplete, credits, u16(opcode), status, ...returned);
  if (status === Status.success) command?.after?.(controller);
}

function outcomeOf(
  controller: ControllerState,
  opcode: number,
  command: Command,
  parameters: Buffer,
): Outcome {
  const size = typeof command.size === 'number' ? command.size : command.size(parameters);
  if (size !== parameters.length) {
    controller.reportViolation(`Command ${hex(opcode)} takes ${size} bytes, not ${parameters.length}`);
    return Status.invalidParameters;
  }
  controller.form ??= command.form;
  if (command.form && command.form !== controller.form) {
    controller.reportViolation(
      `The ${command.form} command ${hex(opcode)} was mixed with ${controller.form} ones`,
    );
    return Status.disallowed;
  }
  return command.run(controller, parameters);
}

function isSupported({ settings }: ControllerState, opcode: number): boolean {
  if (opcode === READ_BUFFER_SIZE && !settings.sharedBuffers) return false;
  const feature = COMMANDS[opcode]?.feature;
  if (feature !== undefined && !hasFeature(settings, feature)) return false;
  return !settings.unsupportedCommands.includes(opcode);
}

function readSupportedCommands(controller: ControllerState): Outcome {
  const table = Buffer.alloc(64);
  for (const [opcode, { listed }] of Object.entries(COMMANDS)) {
    if (!listed || !isSupported(controller, Number(opcode))) continue;
    const [octet, bit] = listed;
    table[octet] = table.readUInt8(octet) | (1 << bit);
  }
  return returns(table);
}

function setEventMask({ port }: ControllerState, mask: Buffer): void {
  port.eventMask = mask.readBigUInt64LE();
}

function setLeEventMask({ port }: ControllerState, mask: Buffer): void {
  port.leEventMask = mask.readBigUInt64LE();
}

function readVersion({ settings: { version } }: ControllerState): Outcome {
  return returns(version, 0, 0, version, COMPANY_FOR_TESTS, 0, 0);
}

function readAddress({ settings }: ControllerState): Outcome {
  return returns(encodeAddress(settings.address).subarray(1));
}

function readBufferSize({ settings }: ControllerState): Outcome {
  return returns(u16(settings.aclLength), 0, u16(settings.aclBuffers), u16(0));
}

function readLeBufferSize({ settings }: ControllerState): Outcome {
  return settings.sharedBuffers ? returns(u16(0), 0) : returns(u16(settings.aclLength), settings.aclBuffers);
}

function setRandomAddress(controller: ControllerState, address: Buffer): Outcome {
  if (controller.scanner.enabled || controller.attempt) return Status.disallowed;
  controller.randomAddress = decodeAddress(pack(1, address));
  return Status.success;
}

function addToAcceptList(list: Set<string>, address: Buffer, size: number): number {
  if (list.size >= size) return Status.memoryFull;
  list.add(addressKey(decodeAddress(address)));
  return Status.success;
}

function removeFromAcceptList(list: Set<string>, address: Buffer): void {
  list.delete(addressKey(decodeAddress(address)));
}

function disconnect(link: Link, reason: Buffer): Outcome {
  return DISCONNECT_REASONS.includes(reason.readUInt8(0)) ? link.disconnect() : Status.invalidParameters;
}

function readRemoteVersion(link: Link, _: Buffer, { port }: ControllerState): Outcome {
  const version = pack(CORE_4_2, COMPANY_FOR_TESTS, u16(0));
  return link.control.begin(() =>
    port.event(HciEvent.remoteVersion, Status.success, u16(link.handle), version),
  );
}

function enableEncryption(link: Link, bytes: Buffer): Outcome {
  return link.encrypt(bytes.subarray(0, 8), bytes.readUInt16LE(8), bytes.subarray(10));
}

/** HCI carries key and text least significant byte first, AES the other way round. */
function encryptBlock(_: ControllerState, bytes: Buffer): Outcome {
  const reversed = Buffer.from(bytes).reverse();
  const cipher = createCipheriv('aes-128-ecb', reversed.subarray(16), null);
  return returns(cipher.update(reversed.subarray(0, 16)).reverse());
}
