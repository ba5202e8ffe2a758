// Linux's HCI sockets, through the C library. koffi, which calls it, ships built, so nothing is compiled.
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { addressText } from '../hci/codes.ts';
import type { Adapter } from './adapter-address.ts';

interface PollHandle {
  close(): void;
}

/** koffi does not document `node.poll`, so its version is pinned. */
interface Koffi {
  load(path: null): {
    func(declaration: string, result?: string, parameters?: unknown[]): (...args: unknown[]) => number;
  };
  errno(): number;
  sizeof(type: string): number;
  struct(members: Record<string, unknown>): unknown;
  pointer(type: unknown): unknown;
  node: { poll(fd: number, callback: (status: number) => void): PollHandle };
}

const AF_BLUETOOTH = 31;
const SOCK_RAW = 3;
const SOCK_NONBLOCK = 0o4000;
const SOCK_CLOEXEC = 0o2000000;
const BTPROTO_HCI = 1;
const HCI_CHANNEL_USER = 1;
const SOL_SOCKET = 1;
const SO_RCVBUFFORCE = 33;
const SO_MEMINFO = 55;
const SK_MEMINFO_DROPS = 8;
const HCIDEVUP = 0x400448c9;
const HCIDEVDOWN = 0x400448ca;
const HCIGETDEVLIST = 0x800448d2;
const HCIGETDEVINFO = 0x800448d3;
const HCI_UP = 0x01;
/** The size of `struct hci_dev_info`, and the places of its fields. */
const DEV_INFO = { size: 92, address: 10, flags: 16 };
/** `struct hci_dev_list_req`: a count, and entries that each begin with an index. */
const DEV_LIST = { header: 4, entry: 8, capacity: 64 };
/** The packet's type, an ACL header, and the most data that the header can announce. */
const MAX_PACKET = 1 + 4 + 0xffff;

function bindLibc() {
  const koffi = createRequire(import.meta.url)('koffi') as Koffi;
  const libc = koffi.load(null);
  const message = koffi.struct({
    name: 'void *',
    nameLength: 'unsigned int',
    parts: koffi.pointer(koffi.struct({ base: 'void *', length: 'size_t' })),
    count: 'size_t',
    control: 'void *',
    controlLength: 'size_t',
    flags: 'int',
  });
  return {
    koffi,
    connect: libc.func('int connect(int, const void *, unsigned int)'),
    recvmsg: libc.func('recvmsg', 'long', ['int', koffi.pointer(message), 'int']),
    socket: libc.func('int socket(int, int, int)'),
    bind: libc.func('int bind(int, const void *, unsigned int)'),
    ioctl: libc.func('int ioctl(int, unsigned long, ...)'),
    setsockopt: libc.func('int setsockopt(int, int, int, const void *, unsigned int)'),
    getsockopt: libc.func('int getsockopt(int, int, int, void *, void *)'),
    read: libc.func('long read(int, void *, size_t)'),
    write: libc.func('long write(int, const void *, size_t)'),
    close: libc.func('int close(int)'),
  };
}

let loaded: ReturnType<typeof bindLibc> | undefined;

/** Throws if koffi is not installed, or has no build for this machine. */
export function loadLibc(): ReturnType<typeof bindLibc> {
  return (loaded ??= bindLibc());
}

/** A socket that never blocks. Its methods throw errors with a negative `errno`, as Node's do. */
export class HciSocket {
  readonly #libc = loadLibc();
  readonly #fd: number;
  readonly #packet = Buffer.alloc(MAX_PACKET);
  #poll: PollHandle | undefined;

  constructor() {
    const type = SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC;
    this.#fd = this.#check('socket', this.#libc.socket(AF_BLUETOOTH, type, BTPROTO_HCI));
  }

  /** In the order of their indexes. It takes no capability, and includes those that are down or held. */
  listAdapters(): Adapter[] {
    const { header, entry, capacity } = DEV_LIST;
    const list = Buffer.alloc(header + entry * capacity);
    list.writeUInt16LE(capacity);
    this.#check('ioctl', this.#libc.ioctl(this.#fd, HCIGETDEVLIST, 'void *', list));
    return Array.from({ length: list.readUInt16LE(0) }, (_, at) => list.readUInt16LE(header + entry * at))
      .sort((a, b) => a - b)
      .map((index) => ({
        name: `hci${index}`,
        address: addressText(this.#describe(index).subarray(DEV_INFO.address, DEV_INFO.flags)),
      }));
  }

  isAdapterUp(index: number): boolean {
    return (this.#describe(index).readUInt32LE(DEV_INFO.flags) & HCI_UP) !== 0;
  }

  switchAdapter(index: number, state: 'up' | 'down'): void {
    const request = state === 'up' ? HCIDEVUP : HCIDEVDOWN;
    this.#check('ioctl', this.#libc.ioctl(this.#fd, request, 'unsigned long', index));
  }

  /** `CAP_NET_ADMIN` lets this exceed `net.core.rmem_max`. The kernel doubles what it is asked for. */
  setReceiveBuffer(bytes: number): void {
    const size = Int32Array.of(bytes / 2);
    const result = this.#libc.setsockopt(this.#fd, SOL_SOCKET, SO_RCVBUFFORCE, size, size.byteLength);
    this.#check('setsockopt', result);
  }

  /** The adapter must be down. */
  bindUserChannel(index: number): void {
    const address = Uint16Array.of(AF_BLUETOOTH, index, HCI_CHANNEL_USER);
    this.#check('bind', this.#libc.bind(this.#fd, address, address.byteLength));
  }

  /** `listener` is called for as long as there is a packet to read, and when the socket fails. */
  onReadable(listener: () => void): void {
    this.#poll = this.#libc.koffi.node.poll(this.#fd, listener);
  }

  /** The next packet, if one waits. */
  read(): Buffer | undefined {
    const length = this.#libc.read(this.#fd, this.#packet, MAX_PACKET);
    if (length < 0 && this.#libc.koffi.errno() === constants.errno.EAGAIN) return undefined;
    if (length === 0) throw systemError('read', constants.errno.EPIPE);
    return Buffer.from(this.#packet.subarray(0, this.#check('read', length)));
  }

  /** Takes one whole packet. */
  write(packet: Buffer): void {
    this.#check('write', this.#libc.write(this.#fd, packet, packet.length));
  }

  /** How many packets the kernel has dropped for want of room in the receive buffer. */
  countDrops(): number {
    const counters = new Uint32Array(SK_MEMINFO_DROPS + 1);
    const size = Uint32Array.of(counters.byteLength);
    this.#check('getsockopt', this.#libc.getsockopt(this.#fd, SOL_SOCKET, SO_MEMINFO, counters, size));
    return counters[SK_MEMINFO_DROPS] ?? 0;
  }

  /** Call it once: the descriptor's number may then be another file's. */
  close(): void {
    this.#poll?.close();
    this.#libc.close(this.#fd);
  }

  #describe(index: number): Buffer {
    const info = Buffer.alloc(DEV_INFO.size);
    info.writeUInt16LE(index);
    this.#check('ioctl', this.#libc.ioctl(this.#fd, HCIGETDEVINFO, 'void *', info));
    return info;
  }

  #check(call: string, result: number): number {
    if (result < 0) throw systemError(call, this.#libc.koffi.errno());
    return result;
  }
}

function systemError(call: string, errno: number): Error {
  return Object.assign(new Error(`${call} gave ${getSystemErrorName(-errno)}`), { errno: -errno });
}

export function errnoOf(error: unknown): number {
  return -((error as NodeJS.ErrnoException).errno ?? 0);
}
