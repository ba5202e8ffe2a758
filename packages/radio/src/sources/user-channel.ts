import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { Duplex } from 'node:stream';
import { messageOf, UnavailableError } from '../errors.ts';
import type { RadioLog } from '../options.ts';
import type { H4Source } from './source.ts';

interface HciSocket extends EventEmitter {
  /** Takes one whole packet. Returns a negative errno on failure. */
  write(packet: Buffer): number;
  close(): void;
}

interface HciSocketClass {
  /** Takes the adapter down, if it is up, and binds its user channel. */
  new (index: number): HciSocket;
  getDevInfo(index: number): { flags: number };
}

interface NativeModule {
  HciSocket: { hciUpOrDown(index: number, up: boolean): number };
}

const MAX_PACKETS_IN_CHUNK = 64;
const ADAPTER_IS_UP = 0x01;
const EUSERS = 87;
const ERFKILL = 132;
const { EACCES, EAFNOSUPPORT, EALREADY, EBUSY, ENODEV, EPERM, EPROTONOSUPPORT } = constants.errno;

const load = createRequire(import.meta.url);

/** A Linux adapter, held exclusively through the kernel's HCI user channel. */
export function userChannelSource(index: number, log: RadioLog): H4Source {
  const adapter = `hci${index}`;
  let borrowed = false;
  return {
    open() {
      const Socket = loadSocketClass(adapter);
      let wasUp = false;
      try {
        wasUp = (Socket.getDevInfo(index).flags & ADAPTER_IS_UP) !== 0;
        const socket = new Socket(index);
        borrowed ||= wasUp;
        if (wasUp) log.info({ adapter }, 'Took the adapter from the system (bluetoothd) until Gattway stops');
        return streamOf(socket);
      } catch (error) {
        // With permission, the adapter was taken down before the failure.
        borrowed ||= wasUp && errnoOf(error) !== EPERM;
        throw explainAdapterError(adapter, error);
      }
    },
    release() {
      if (!borrowed) return;
      const native = load('hci-socket/build/Release/hci_socket_native_support.node') as NativeModule;
      const errno = -native.HciSocket.hciUpOrDown(index, true);
      if (errno === 0 || errno === EALREADY) log.info({ adapter }, 'Handed the adapter back to the system');
      else log.warn({ adapter, errno }, 'Could not bring the adapter back up; try `bluetoothctl power on`');
    },
  };
}

export function loadSocketClass(adapter: string): HciSocketClass {
  if (process.platform !== 'linux') {
    throw new UnavailableError(`${adapter} needs Linux. Here, use --radio virtual or tcp://HOST:PORT.`);
  }
  try {
    return load('hci-socket') as HciSocketClass;
  } catch {
    throw new UnavailableError(
      `${adapter} needs the native module hci-socket, which is not installed or not built for this Node. ` +
        'Run `sudo apt install build-essential python3`, then install Gattway again.',
    );
  }
}

/** hci-socket knows no name for most errors, but gives each its number. */
function errnoOf(error: unknown): number {
  return -((error as NodeJS.ErrnoException).errno ?? 0);
}

export function explainAdapterError(adapter: string, error: unknown): UnavailableError {
  const errno = errnoOf(error);
  switch (errno) {
    case EAFNOSUPPORT:
    case EPROTONOSUPPORT:
      return new UnavailableError(
        'This kernel offers no Bluetooth. Run `sudo modprobe bluetooth`; in a container, use the ' +
          "host's network. To try Gattway without an adapter, use --radio virtual.",
      );
    case ENODEV:
      return new UnavailableError(
        `There is no Bluetooth adapter ${adapter}. Plug one in, or pick one from ` +
          '`ls /sys/class/bluetooth`. To try Gattway without an adapter, use --radio virtual.',
      );
    case EPERM:
    case EACCES:
      return new UnavailableError(
        `No permission to use ${adapter}: it takes CAP_NET_ADMIN. Set AmbientCapabilities=CAP_NET_ADMIN ` +
          `in the systemd unit, or run \`sudo setcap cap_net_admin+ep ${process.execPath}\`.`,
      );
    case ERFKILL:
      return new UnavailableError(
        `${adapter} is blocked by rfkill. Run \`sudo rfkill unblock bluetooth\`.`,
        'off',
      );
    case EBUSY:
    case EUSERS:
      return new UnavailableError(
        `${adapter} is still starting, or another program holds it. Stop that program, and try again.`,
      );
    default:
      return new UnavailableError(
        `Cannot open ${adapter} (errno ${errno}: ${messageOf(error)}). See what \`dmesg\` says about it.`,
      );
  }
}

function streamOf(socket: HciSocket): Duplex {
  let isOpen = true;
  const stream = new Duplex({
    read() {},
    write(packet: Buffer, _encoding, done) {
      // Writing to a closed socket throws, and the stream hears of the close only a moment later.
      const result = isOpen ? socket.write(packet) : -ENODEV;
      done(result < 0 ? new Error(`writing to the adapter failed with errno ${-result}`) : null);
    },
    destroy(error, done) {
      socket.close();
      done(error);
    },
  });
  // hci-socket calls back outside Node's callback scope, where promise handlers would be left waiting.
  // It reads one packet a turn. All that wait make one chunk, so that they are known before more data is sent.
  const arrived: Buffer[] = [];
  const gather = (countBefore: number): void => {
    const mayBeMore = arrived.length > countBefore && arrived.length < MAX_PACKETS_IN_CHUNK;
    if (mayBeMore) setImmediate(gather, arrived.length);
    else stream.push(Buffer.concat(arrived.splice(0)));
  };
  socket.on('data', (packet: Buffer) => {
    if (arrived.push(packet) === 1) setImmediate(gather, 0);
  });
  socket.on('close', () => {
    isOpen = false;
    setImmediate(() => stream.destroy());
  });
  return stream;
}
