// The init packet of Nordic's Secure DFU: a protocol buffer that describes the image to come.
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { type Bytes, pack, toBuffer, u32 } from '../bytes.ts';

const Packet = { command: 1, signedCommand: 2 } as const;
const Command = { opcode: 1, init: 2 } as const;
const Init = { softDeviceSize: 5, bootloaderSize: 6, applicationSize: 7, hash: 8 } as const;
const Hash = { type: 1, value: 2 } as const;
const HashType = { crc: 1, sha256: 3 } as const;
const WireType = { varint: 0, bytes: 2 } as const;
const INIT_OPCODE = 1;

export interface ImageDescription {
  size: number;
  matches(image: Buffer): boolean;
}

/** An unsigned init packet that gives `secureDfuTarget` the size and CRC-32 of this firmware. */
export function dfuInitPacket(firmware: Bytes): Buffer {
  const image = toBuffer(firmware);
  const hash = pack(field(Hash.type, HashType.crc), field(Hash.value, pack(u32(crc32(image)))));
  const init = pack(field(Init.applicationSize, image.length), field(Init.hash, hash));
  return field(Packet.command, pack(field(Command.opcode, INIT_OPCODE), field(Command.init, init)));
}

/** Reads packets with a CRC-32 or a SHA-256. A signature is not checked. */
export function parseInitPacket(bytes: Buffer): ImageDescription | undefined {
  const packet = decode(bytes);
  const command = packet.get(Packet.command) ?? decode(packet.get(Packet.signedCommand)).get(Packet.command);
  const init = decode(decode(command).get(Command.init));
  const sizes = [Init.softDeviceSize, Init.bootloaderSize, Init.applicationSize].map((id) => init.get(id));
  const size = sizes.reduce<number>((sum, each) => sum + (typeof each === 'number' ? each : 0), 0);
  const hash = decode(init.get(Init.hash));
  const [type, expected] = [hash.get(Hash.type), hash.get(Hash.value)];
  if (size === 0 || !Buffer.isBuffer(expected)) return undefined;
  if (type === HashType.crc) return { size, matches: (image) => expected.equals(pack(u32(crc32(image)))) };
  if (type !== HashType.sha256) return undefined;
  return { size, matches: (image) => expected.equals(createHash('sha256').update(image).digest().reverse()) };
}

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >>> 7)];
}

function field(id: number, value: number | Buffer): Buffer {
  if (typeof value === 'number') return pack((id << 3) | WireType.varint, varint(value));
  return pack((id << 3) | WireType.bytes, varint(value.length), value);
}

/** The fields of a message. Whatever is not one has none. */
function decode(message: Buffer | number | undefined): Map<number, Buffer | number> {
  const fields = new Map<number, Buffer | number>();
  if (!Buffer.isBuffer(message)) return fields;
  let offset = 0;
  const readVarint = (): number => {
    const byte = message[offset++] ?? 0;
    return byte < 0x80 ? byte : (byte & 0x7f) + 0x80 * readVarint();
  };
  while (offset < message.length) {
    const [tag, value] = [readVarint(), readVarint()];
    if ((tag & 7) === WireType.varint) fields.set(tag >> 3, value);
    else if ((tag & 7) === WireType.bytes) fields.set(tag >> 3, message.subarray(offset, (offset += value)));
    else return new Map();
  }
  return offset === message.length ? fields : new Map<number, never>();
}
