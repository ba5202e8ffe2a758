import { canonicalUuid, GattwayError, LIMITS, maxCommandBytes, type WriteMode } from '@gattway/protocol';
import type { Characteristic, Descriptor } from '../interface.ts';
import { AttCode, badResponse, isRefusal, Op, pdu, type Request } from './pdu.ts';

/** How devices say that a value which filled one response has no more to it. */
const NO_MORE = [AttCode.attributeNotLong, AttCode.invalidOffset, AttCode.requestNotSupported];
const Execute = { cancel: 0, commit: 1 };
const CLIENT_CONFIGURATION = canonicalUuid(0x2902);
export const Configuration = { off: 0, notify: 1, indicate: 2 };
/** A Prepare Write Response repeats the handle and the offset before the bytes. */
const ECHO_HEADER = 4;
/** One part, repeated up to this length, comes from a device that ignores the offset. */
const ENDLESS = 4 * LIMITS.valueBytes;

interface Write {
  handle: number;
  value: Uint8Array;
}

/** Core Vol 3, Part G, 4.8.1 and 4.8.3. A longer value than ATT allows is cut, as on Android. */
export async function readValue(request: Request, mtu: () => number, handle: number): Promise<Uint8Array> {
  // The device may change the MTU while a request is out, and answer by the old one or the new.
  let askedAt = mtu();
  const readFrom = (offset: number): Promise<Buffer> => {
    askedAt = mtu();
    return request(pdu(Op.readBlob, [handle, offset])).catch((error) => {
      if (!isRefusal(error, NO_MORE)) throw error;
      return Buffer.alloc(0);
    });
  };
  const first = await request(pdu(Op.read, [handle]));
  let [part, value] = [first, first];
  let isRepeating = false;
  while (
    part.length >= Math.min(askedAt, mtu()) - 1 &&
    value.length < (isRepeating ? ENDLESS : LIMITS.valueBytes)
  ) {
    const isSecond: boolean = value === first;
    part = await readFrom(value.length);
    isRepeating = (isSecond || isRepeating) && part.equals(first);
    // A value may really repeat itself, but only one of a single byte looks the same from offset 1.
    const isMixed = isSecond && isRepeating && first.some((byte) => byte !== first[0]);
    if (isMixed && (await readFrom(1)).equals(first)) return new Uint8Array(first);
    value = Buffer.concat([value, part]);
  }
  return new Uint8Array((isRepeating ? first : value).subarray(0, LIMITS.valueBytes));
}

export function checkLength(value: Uint8Array, mode: WriteMode, mtu: number): void {
  const isCommand = mode === 'without-response';
  const limit = isCommand ? maxCommandBytes(mtu) : LIMITS.valueBytes;
  if (value.length <= limit) return;
  const message = `A write${isCommand ? ' without response' : ''} to this device holds ${limit} bytes at most.`;
  throw new GattwayError('ValueTooLong', message);
}

/** Core Vol 3, Part G, 4.9.3 and 4.9.4. */
export async function writeValue(
  request: Request,
  mtu: number,
  handle: number,
  value: Uint8Array,
): Promise<void> {
  if (value.length <= mtu - 3) {
    await request(pdu(Op.write, [handle], value));
    return;
  }
  // An echo that is padded, or has no bytes at all, does not say that the part arrived wrong.
  await writeQueued(request, mtu, [{ handle, value }], (echo, sent) => {
    const length = echo.length <= ECHO_HEADER ? echo.length : sent.length;
    return echo.subarray(0, length).equals(sent.subarray(0, length));
  });
}

/** Core Vol 3, Part G, 4.9.5. Only an exact echo will do. */
export function writeReliably(request: Request, mtu: number, writes: Write[]): Promise<void> {
  return writeQueued(request, mtu, writes, (echo, sent) => echo.equals(sent));
}

async function writeQueued(
  request: Request,
  mtu: number,
  writes: Write[],
  confirms: (echo: Buffer, sent: Buffer) => boolean,
): Promise<void> {
  try {
    for (const { handle, value } of writes) {
      for (let offset = 0; offset === 0 || offset < value.length; offset += mtu - 5) {
        const part = pdu(Op.prepareWrite, [handle, offset], value.subarray(offset, offset + mtu - 5));
        if (!confirms(await request(part), part.subarray(1)))
          throw badResponse('other bytes than were written');
      }
    }
  } catch (error) {
    // Parts left in the device's queue would be committed with the next long write.
    await request(Buffer.of(Op.executeWrite, Execute.cancel)).catch(() => {});
    throw error;
  }
  await request(Buffer.of(Op.executeWrite, Execute.commit));
}

export function configurationOf({ descriptors }: Characteristic): Descriptor | undefined {
  return descriptors.find(({ uuid }) => uuid === CLIENT_CONFIGURATION);
}

/** Some devices have no configuration descriptor, and notify regardless. */
export async function configure(
  request: Request,
  characteristic: Characteristic,
  setting: number,
): Promise<void> {
  const descriptor = configurationOf(characteristic);
  if (descriptor) await request(pdu(Op.write, [descriptor.handle, setting]));
}
