import { checkChoice, checkInteger } from './checks.ts';
import { HciEvent, LeEvent, PacketType } from './hci.ts';

const EVENT_KINDS = {
  'command-complete': HciEvent.commandComplete,
  'command-status': HciEvent.commandStatus,
  'completed-packets': HciEvent.completedPackets,
  'disconnection-complete': HciEvent.disconnectionComplete,
  'encryption-change': HciEvent.encryptionChange,
};
const LE_EVENT_KINDS = {
  'connection-complete': LeEvent.connectionComplete,
  'connection-update-complete': LeEvent.connectionUpdate,
  'advertising-report': LeEvent.advertisingReport,
};
/** These are of the same kind as their legacy form. */
const LEGACY_FORMS: Record<number, number> = {
  [LeEvent.enhancedConnectionComplete]: LeEvent.connectionComplete,
  [LeEvent.extendedAdvertisingReport]: LeEvent.advertisingReport,
};
const OTHER_KINDS = ['other-event', 'command', 'data-to-controller', 'data-to-host'] as const;
const KINDS = [...Object.keys(EVENT_KINDS), ...Object.keys(LE_EVENT_KINDS), ...OTHER_KINDS];

export type PacketKind =
  keyof typeof EVENT_KINDS | keyof typeof LE_EVENT_KINDS | (typeof OTHER_KINDS)[number];

export interface HciPacket {
  readonly kind: PacketKind;
  /** Of a command, and of the command that an event answers. */
  readonly opcode?: number;
  /** The whole packet, from its H4 type on. */
  readonly bytes: Uint8Array;
}

export type PacketChoice = PacketKind | ((packet: HciPacket) => boolean);

export interface PacketLoss {
  /** How many packets have been lost so far. */
  readonly lost: number;
  /** Loses no more. */
  stop(): void;
}

export type Direction = 'to-host' | 'to-controller';

/** Decides which packets vanish between a host and the controller. */
export class PacketLosses {
  readonly #rules = new Set<(packet: HciPacket) => boolean>();

  add(which: PacketChoice, count: number): PacketLoss {
    if (typeof which !== 'function') checkChoice('The kind of packet', which, KINDS);
    if (count !== Infinity) checkInteger('count', count, 1, 0xffff_ffff);
    const loss = { lost: 0, stop: () => void this.#rules.delete(rule) };
    const rule = (packet: HciPacket): boolean => {
      if (typeof which === 'function' ? !which(packet) : packet.kind !== which) return false;
      if (++loss.lost === count) loss.stop();
      return true;
    };
    this.#rules.add(rule);
    return loss;
  }

  /** Whether this packet is lost. It counts for the oldest rule that chooses it. */
  takes(bytes: Buffer, direction: Direction): boolean {
    if (this.#rules.size === 0) return false;
    const packet = describe(bytes, direction);
    return [...this.#rules].some((rule) => rule(packet));
  }
}

function describe(bytes: Buffer, direction: Direction): HciPacket {
  if (bytes[0] === PacketType.acl) return { kind: `data-${direction}`, bytes };
  if (bytes[0] === PacketType.command) return { kind: 'command', opcode: bytes.readUInt16LE(1), bytes };
  const kind =
    bytes[1] === HciEvent.le
      ? kindOf(LE_EVENT_KINDS, LEGACY_FORMS[bytes[3] ?? 0] ?? bytes[3])
      : kindOf(EVENT_KINDS, bytes[1]);
  if (kind === 'command-complete') return { kind, opcode: bytes.readUInt16LE(4), bytes };
  if (kind === 'command-status') return { kind, opcode: bytes.readUInt16LE(5), bytes };
  return { kind, bytes };
}

function kindOf(kinds: Partial<Record<PacketKind, number>>, code: number | undefined): PacketKind {
  return (Object.keys(kinds) as PacketKind[]).find((kind) => kinds[kind] === code) ?? 'other-event';
}
