// Node's sockets cannot receive a file descriptor, so a call that returns one is made through the C library.
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadLibc } from '../sources/hci-socket.ts';
import { type Message, MessageType, systemBusAddress } from './bus.ts';

const AF_UNIX = 1;
const SOCK_STREAM = 1;
const SOCK_NONBLOCK = 0o4000;
const SOCK_CLOEXEC = 0o2000000;
const MSG_CMSG_CLOEXEC = 0x40000000;
const AGREED = 'AGREE_UNIX_FD\r\n';
const HEADER_BYTES = 16;
const DBUS = 'org.freedesktop.DBus';
const HELLO = { destination: DBUS, path: '/org/freedesktop/DBus', interface: DBUS, member: 'Hello' };

interface Codec {
  default: { marshall: (message: Message) => Buffer };
}

/** Resolves with whether `isDone` came true in time. For what takes a moment, and has no event to wait for. */
export async function pollUntil(ms: number, isDone: () => boolean | Promise<boolean>): Promise<boolean> {
  for (let left = ms, step = 1; left > 0; left -= step, step = Math.min(step + 1, 50)) {
    if (await isDone()) return true;
    await sleep(step);
  }
  return false;
}

/** Makes one call on a connection of its own to the system bus, and resolves with the reply's file descriptor. */
export async function callForDescriptor(call: Message, deadline: number): Promise<number> {
  const libc = loadLibc();
  const path = /^unix:path=([^,;]+)/.exec(systemBusAddress())?.[1];
  if (!path) throw new Error('the system bus has no path');
  const address = Buffer.concat([new Uint8Array(Uint16Array.of(AF_UNIX).buffer), Buffer.from(`${path}\0`)]);
  const request = await requestFor(call);
  const socket = libc.socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (socket < 0) throw new Error('there is no socket to be had');
  try {
    const isConnected = libc.connect(socket, address, address.length) === 0;
    if (!isConnected || libc.write(socket, request, request.length) !== request.length) {
      throw new Error('the system bus cannot be reached');
    }
    let received = Buffer.alloc(0);
    let descriptor: number | undefined;
    await pollUntil(deadline, () => {
      const part = receive(socket);
      descriptor = part.descriptor;
      received = Buffer.concat([received, part.data]);
      return descriptor !== undefined || hasRefusal(received);
    });
    if (descriptor === undefined) throw new Error('the call was refused, or not answered');
    return descriptor;
  } finally {
    libc.close(socket);
  }
}

/** The bus takes the authentication and the calls in one piece. */
async function requestFor(call: Message): Promise<Buffer> {
  // @ts-expect-error This file of the library has no types.
  const codec = (await import('@homebridge/dbus-native/lib/message.js')) as Codec;
  const { marshall } = codec.default;
  const user = Buffer.from(String(process.getuid?.() ?? 0)).toString('hex');
  const greeting = Buffer.from(`\0AUTH EXTERNAL ${user}\r\nNEGOTIATE_UNIX_FD\r\nBEGIN\r\n`);
  return Buffer.concat([greeting, marshall({ ...HELLO, serial: 1 }), marshall({ ...call, serial: 2 })]);
}

function receive(socket: number): { data: Buffer; descriptor?: number } {
  const { koffi, recvmsg } = loadLibc();
  const data = Buffer.alloc(4096);
  // This is a `cmsghdr` with room for one descriptor: a length, two numbers, and then the descriptor.
  const descriptorAt = koffi.sizeof('size_t') + 8;
  const control = Buffer.alloc(descriptorAt + 4);
  const parts = { base: data, length: data.length };
  const header = {
    name: null,
    nameLength: 0,
    parts,
    count: 1,
    control,
    controlLength: control.length,
    flags: 0,
  };
  const length = recvmsg(socket, header, MSG_CMSG_CLOEXEC);
  if (length < 0 && koffi.errno() === constants.errno.EAGAIN) return { data: data.subarray(0, 0) };
  if (length <= 0) throw new Error('the system bus hung up');
  const descriptor = control.readUInt32LE() === 0 ? undefined : control.readInt32LE(descriptorAt);
  return { data: data.subarray(0, length), descriptor };
}

/** Whether the bus has refused the greeting, or any of the messages after it is an error. */
function hasRefusal(received: Buffer): boolean {
  const agreedAt = received.indexOf(AGREED);
  if (agreedAt < 0) return /^(ERROR|REJECTED)/m.test(received.toString('latin1'));
  for (let at = agreedAt + AGREED.length; at + HEADER_BYTES <= received.length;) {
    if (received[at + 1] === MessageType.error) return true;
    at += HEADER_BYTES + Math.ceil(received.readUInt32LE(at + 12) / 8) * 8 + received.readUInt32LE(at + 4);
  }
  return false;
}
