/** Bits of a characteristic's properties. The last two come from its Extended Properties descriptor. */
export const Property = {
  broadcast: 0x01,
  read: 0x02,
  writeWithoutResponse: 0x04,
  write: 0x08,
  notify: 0x10,
  indicate: 0x20,
  authenticatedSignedWrites: 0x40,
  extendedProperties: 0x80,
  reliableWrite: 0x100,
  writableAuxiliaries: 0x200,
} as const;

export const WRITE_MODES = ['with-response', 'without-response', 'either'] as const;
export type WriteMode = (typeof WRITE_MODES)[number];

/** From the highest down. */
export const PRIORITIES = ['high', 'balanced', 'low'] as const;
export type Priority = (typeof PRIORITIES)[number];

export type Phy = '1M' | '2M' | 'coded';

/** `off` is an adapter that is there but powered down; `unsupported` is one without Low Energy. */
export const RADIO_STATES = ['ready', 'off', 'absent', 'unsupported'] as const;
export type RadioState = (typeof RADIO_STATES)[number];

export const DEFAULT_MTU = 23;

/** The most that one write without response can carry: the MTU less opcode and handle. */
export function maxCommandBytes(mtu: number): number {
  return Math.min(mtu - 3, 512);
}

/** Whether a write goes as a command, and so may be pipelined under credit. */
export function isPipelined(properties: number, mode: WriteMode): boolean {
  if (!(properties & Property.writeWithoutResponse)) return false;
  return mode === 'without-response' || (mode === 'either' && !(properties & Property.write));
}
