// The commands that scan and connect, in their legacy and their extended form.
import { type Address, decodeAddress } from '../address.ts';
import { Status } from '../hci.ts';
import { applies, type Command, type Outcome } from './command.ts';
import { decodeLinkParameters } from './link-commands.ts';
import type { ScanTiming } from './listening.ts';
import { LeFeature } from './profiles.ts';
import type { Attempt, ControllerState } from './state.ts';

const PhyBit = { '1M': 0x01, '2M': 0x02, coded: 0x04 };
/** An extended command ends in a mask of PHYs, and an entry of `size` bytes for each. */
const SCAN_ENTRIES = { maskAt: 2, size: 5 };
const CONNECT_ENTRIES = { maskAt: 9, size: 16 };
type Layout = typeof SCAN_ENTRIES;

const LEGACY = { form: 'legacy' } as const;
const EXTENDED = { form: 'extended', feature: LeFeature.extendedAdvertising } as const;

export const SCAN_COMMANDS: Record<number, Command> = {
  0x200b: { ...LEGACY, size: 7, listed: [26, 2], run: setScanParameters },
  0x200c: { ...LEGACY, size: 2, listed: [26, 3], run: applies(setScanEnable) },
  0x200d: { ...LEGACY, size: 25, listed: [26, 4], deferred: true, run: createConnection },
  0x200e: { size: 0, listed: [26, 5], run: cancelConnection, after: (it) => it.reportCancelled() },
  0x2041: { ...EXTENDED, size: sizeOf(SCAN_ENTRIES), listed: [37, 5], run: setExtendedScanParameters },
  0x2042: { ...EXTENDED, size: 6, listed: [37, 6], run: setExtendedScanEnable },
  0x2043: {
    ...EXTENDED,
    size: sizeOf(CONNECT_ENTRIES),
    listed: [37, 7],
    deferred: true,
    run: extendedCreateConnection,
  },
};

function physIn(mask: number): number[] {
  return Array.from({ length: 8 }, (_, bit) => 1 << bit).filter((phy) => mask & phy);
}

function sizeOf({ maskAt, size }: Layout): (parameters: Buffer) => number {
  return (parameters) => maskAt + 1 + size * physIn(parameters[maskAt] ?? 0).length;
}

/** By PHY bit. Nothing if the mask has a bit that is not `allowed`. */
function entriesOf(
  bytes: Buffer,
  { maskAt, size }: Layout,
  allowed: number,
): Map<number, Buffer> | undefined {
  const mask = bytes.readUInt8(maskAt);
  if (mask & ~allowed) return undefined;
  return new Map(physIn(mask).map((phy, index) => [phy, bytes.subarray(maskAt + 1 + index * size)]));
}

function decodeScanTiming(bytes: Buffer, longest = 0x4000): ScanTiming | undefined {
  const [interval, window] = [bytes.readUInt16LE(0), bytes.readUInt16LE(2)];
  if (window < 4 || window > interval || interval > longest) return undefined;
  return { interval: interval * 0.625, window: window * 0.625 };
}

/** The Coded window follows the 1M window, and the interval grows if it cannot hold both. */
function joinTimings(entries: Map<number, Buffer>, offset: number): ScanTiming | undefined {
  const [uncoded, coded] = [PhyBit['1M'], PhyBit.coded].map((phy) => {
    const entry = entries.get(phy);
    return entry ? decodeScanTiming(entry.subarray(offset), 0xffff) : { interval: 0, window: 0 };
  });
  if (!uncoded || !coded) return undefined;
  const window = uncoded.window + coded.window;
  const interval = Math.max(uncoded.interval, coded.interval, window);
  return window > 0 ? { interval, window, codedWindow: coded.window } : undefined;
}

function setScanParameters(controller: ControllerState, bytes: Buffer): Outcome {
  return prepareScan(controller, bytes.readUInt8(0), bytes.readUInt8(6), decodeScanTiming(bytes.subarray(1)));
}

function setExtendedScanParameters(controller: ControllerState, bytes: Buffer): Outcome {
  const entries = entriesOf(bytes, SCAN_ENTRIES, PhyBit['1M'] | PhyBit.coded);
  if (!entries) return Status.unsupportedValue;
  const type = Math.max(...[...entries.values()].map((entry) => entry.readUInt8(0)));
  return prepareScan(controller, type, bytes.readUInt8(1), joinTimings(entries, 1));
}

function prepareScan(
  { scanner }: ControllerState,
  type: number,
  policy: number,
  timing?: ScanTiming,
): Outcome {
  if (scanner.enabled) return Status.disallowed;
  if (type > 1 || !timing) return Status.invalidParameters;
  scanner.timing = timing;
  scanner.active = type === 1;
  scanner.acceptListOnly = (policy & 1) === 1;
  return Status.success;
}

function setScanEnable({ scanner, form }: ControllerState, [enable, filterDuplicates]: Buffer): void {
  if (enable) scanner.start(filterDuplicates === 1, form === 'extended');
  else scanner.stop();
}

/** A scan that ends by itself is not simulated. */
function setExtendedScanEnable(controller: ControllerState, bytes: Buffer): Outcome {
  if (bytes[0] && bytes.readUInt16LE(2)) return Status.unsupportedValue;
  setScanEnable(controller, bytes);
  return Status.success;
}

function createConnection(controller: ControllerState, bytes: Buffer): Outcome {
  return beginAttempt(controller, {
    target: bytes[4] ? undefined : decodeAddress(bytes.subarray(5)),
    ownAddress: ownAddressOf(controller, bytes.readUInt8(12)),
    parameters: decodeLinkParameters(bytes.subarray(13)),
    timing: decodeScanTiming(bytes),
  });
}

/** The link gets the first PHY's parameters, whichever it begins on. */
function extendedCreateConnection(controller: ControllerState, bytes: Buffer): Outcome {
  const entries = entriesOf(bytes, CONNECT_ENTRIES, PhyBit['1M'] | PhyBit['2M'] | PhyBit.coded);
  if (!entries) return Status.unsupportedValue;
  const parameters = [...entries.values()].map((entry) => decodeLinkParameters(entry.subarray(4)));
  return beginAttempt(controller, {
    target: bytes[0] ? undefined : decodeAddress(bytes.subarray(2)),
    ownAddress: ownAddressOf(controller, bytes.readUInt8(1)),
    parameters: parameters.includes(undefined) ? undefined : parameters[0],
    timing: joinTimings(entries, 0),
  });
}

function ownAddressOf(controller: ControllerState, type: number): Address | undefined {
  return type & 1 ? controller.randomAddress : controller.settings.address;
}

function beginAttempt(
  controller: ControllerState,
  { target, ownAddress, parameters, timing }: Partial<Attempt>,
): Outcome {
  if (controller.attempt) return Status.disallowed;
  if (!ownAddress || !parameters || !timing) return Status.invalidParameters;
  if (target && controller.isLinkedTo(target)) return Status.connectionExists;
  if (controller.links.size >= controller.settings.maxLinks) return Status.connectionLimit;
  controller.attempt = { target, ownAddress, parameters, timing };
  return Status.success;
}

function cancelConnection(controller: ControllerState): Outcome {
  if (!controller.attempt) return Status.disallowed;
  controller.attempt = undefined;
  return Status.success;
}
