import { Duplex } from 'node:stream';
import type { SerialPort } from 'serialport';
import { messageOf, UnavailableError } from '../errors.ts';
import type { H4Source } from './h4-source.ts';

/** What Zephyr's HCI UART firmware uses. USB devices ignore both. */
const DEFAULTS = { baud: '1000000', flow: 'rtscts' };

const PORT_LISTS: Partial<Record<NodeJS.Platform, string>> = {
  darwin: '`ls /dev/cu.*`',
  win32: 'Ports in Device Manager',
};

interface Line {
  path: string;
  baudRate: number;
  rtscts: boolean;
}

/** `serial:PATH`, optionally followed by `?baud=N&flow=rtscts` or `flow=none`. */
export function serialSource(address: string): H4Source {
  const line = parseLine(address);
  return {
    async open() {
      const port = new (await loadSerialPort())({ ...line, autoOpen: false });
      const error = await new Promise<Error | null>((resolve) => port.open(resolve));
      if (error) throw explainPortError(line, error);
      return streamOf(port);
    },
  };
}

export function parseLine(address: string): Line {
  const [path = '', ...query] = address.slice('serial:'.length).split('?');
  const given = Object.fromEntries(new URLSearchParams(query.join('?')));
  const { baud, flow, ...unknown } = { ...DEFAULTS, ...given };
  const isValid = /^[1-9]\d{2,7}$/.test(baud) && (flow === 'rtscts' || flow === 'none');
  if (!path || !isValid || Object.keys(unknown).length > 0) {
    throw new UnavailableError(
      `${JSON.stringify(address)} is not a radio. Write it as serial:PATH, or as ` +
        'serial:PATH?baud=115200&flow=none, where flow is rtscts or none.',
    );
  }
  return { path, baudRate: Number(baud), rtscts: flow === 'rtscts' };
}

export async function loadSerialPort(): Promise<typeof SerialPort> {
  try {
    return (await import('serialport')).SerialPort;
  } catch {
    throw new UnavailableError(
      'A serial radio needs the optional module serialport, which is not installed or not built for this ' +
        'machine. Install Gattway again, without --omit=optional.',
    );
  }
}

/** serialport gives no error codes, only the system's text. */
export function explainPortError({ path }: Line, error: Error): UnavailableError {
  const list = PORT_LISTS[process.platform] ?? '/dev/serial/by-id';
  const remedies: [RegExp, string][] = [
    [/no such file|not found/i, `There is no serial port ${path}. Plug it in, or see ${list}.`],
    // Windows says "Access denied" of a port that is in use.
    [/lock|busy|access denied/i, `Another program holds ${path}. Stop that program, and try again.`],
    [/denied/i, `No permission to use ${path}. Run \`sudo usermod -aG dialout $USER\`, and log in again.`],
  ];
  const [, remedy] = remedies.find(([pattern]) => pattern.test(error.message)) ?? [];
  return new UnavailableError(remedy ?? `Cannot open ${path} as a serial port (${messageOf(error)}).`);
}

/** Destroying a `SerialPort` would leave its device open and locked. */
function streamOf(port: SerialPort): Duplex {
  const stream = new Duplex({
    read() {},
    write: (packet: Buffer, _encoding, done) => void port.write(packet, done),
    destroy: (error, done) => port.close(() => done(error)),
  });
  port.on('data', (chunk: Buffer) => stream.push(chunk));
  port.on('error', (error) => stream.destroy(error));
  port.on('close', () => stream.destroy());
  return stream;
}
