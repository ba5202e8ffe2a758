import { constants } from 'node:os';
import { messageOf, UnavailableError } from '../errors.ts';
import type { RadioLog } from '../options.ts';
import { adapterWith, type Adapter } from './adapter-address.ts';
import { errnoOf, HciSocket, loadLibc } from './hci-socket.ts';
import { SocketStream } from './socket-stream.ts';
import type { H4Source } from './h4-source.ts';

/**
 * Packets wait here while JavaScript is busy, and also while the whole process is stopped, which no reading
 * thread could bridge. The kernel counts some 800 bytes for a short packet, and takes the memory only as it fills.
 */
const RECEIVE_BUFFER_BYTES = 8 * 1024 * 1024;
const EUSERS = 87;
const ERFKILL = 132;
const { EACCES, EAFNOSUPPORT, EALREADY, EBUSY, ENODEV, EPERM, EPROTONOSUPPORT } = constants.errno;

/** A Linux adapter, held exclusively through the kernel's HCI user channel. `wanted` is `hciN`, or an address. */
export function userChannelSource(wanted: string, log: RadioLog): H4Source {
  const locate = (): string =>
    wanted.startsWith('hci') ? wanted : adapterWith(wanted, listAdapters(wanted));
  let borrowed = false;
  return {
    open() {
      checkNativeModule(wanted);
      const adapter = locate();
      const index = indexOf(adapter);
      let socket: HciSocket | undefined;
      try {
        socket = new HciSocket();
        const wasUp = socket.isAdapterUp(index);
        socket.setReceiveBuffer(RECEIVE_BUFFER_BYTES);
        if (wasUp) socket.switchAdapter(index, 'down');
        borrowed ||= wasUp;
        socket.bindUserChannel(index);
        if (wasUp) log.info({ adapter }, 'Took the adapter from the system (bluetoothd) until Gattway stops');
        return new SocketStream(socket);
      } catch (error) {
        socket?.close();
        throw explainAdapterError(adapter, error);
      }
    },
    release() {
      if (!borrowed) return;
      const adapter = wanted;
      const errno = bringUp(locate);
      if (errno === 0 || errno === EALREADY) log.info({ adapter }, 'Handed the adapter back to the system');
      else log.warn({ adapter, errno }, 'Could not bring the adapter back up; try `bluetoothctl power on`');
    },
  };
}

/** `wanted` is what an error calls the adapter. */
export function listAdapters(wanted: string): Adapter[] {
  let socket: HciSocket | undefined;
  try {
    socket = new HciSocket();
    return socket.listAdapters();
  } catch (error) {
    throw explainAdapterError(wanted, error);
  } finally {
    socket?.close();
  }
}

function indexOf(adapter: string): number {
  return Number(adapter.slice('hci'.length));
}

/** Returns the errno, or 0. The index that the adapter had when it was taken may be another's by now. */
function bringUp(locate: () => string): number {
  let socket: HciSocket | undefined;
  try {
    socket = new HciSocket();
    socket.switchAdapter(indexOf(locate()), 'up');
    return 0;
  } catch (error) {
    return errnoOf(error) || ENODEV;
  } finally {
    socket?.close();
  }
}

export function checkNativeModule(adapter: string): void {
  if (process.platform !== 'linux') {
    throw new UnavailableError(
      `${adapter} needs Linux. Here, use --radio serial:PORT for a dongle with HCI UART firmware, ` +
        'tcp://HOST:PORT for a remote controller, or virtual for simulated devices.',
    );
  }
  try {
    loadLibc();
  } catch {
    throw new UnavailableError(
      `${adapter} needs the optional module koffi, which is not installed or has no build for this machine. ` +
        'Install Gattway again, without --omit=optional, or use --radio bluez.',
    );
  }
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
