import { GattwayError, LIMITS, maxCommandBytes, type WriteMode } from '@gattway/protocol';
import { AttCode, badResponse, isRefusal, Op, pdu, type Request } from './pdu.ts';

/** How devices say that a value which filled one response has no more to it. */
const NO_MORE = [AttCode.attributeNotLong, AttCode.invalidOffset, AttCode.requestNotSupported];
const Execute = { cancel: 0, commit: 1 };

/** Core Vol 3, Part G, 4.8.1 and 4.8.3. */
export async function readValue(request: Request, mtu: () => number, handle: number): Promise<Uint8Array> {
  // The device may change the MTU while a request is out, and answer by the old one or the new.
  let askedAt = mtu();
  let part = await request(pdu(Op.read, [handle]));
  let value = part;
  while (part.length >= Math.min(askedAt, mtu()) - 1 && value.length < LIMITS.valueBytes) {
    askedAt = mtu();
    try {
      part = await request(pdu(Op.readBlob, [handle, value.length]));
    } catch (error) {
      if (isRefusal(error, NO_MORE)) break;
      throw error;
    }
    value = Buffer.concat([value, part]);
  }
  if (value.length > LIMITS.valueBytes) throw badResponse(`a value of more than ${LIMITS.valueBytes} bytes`);
  return new Uint8Array(value);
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
  try {
    for (let offset = 0; offset < value.length; offset += mtu - 5) {
      const part = pdu(Op.prepareWrite, [handle, offset], value.subarray(offset, offset + mtu - 5));
      const echo = await request(part);
      if (!echo.equals(part.subarray(1))) throw badResponse('other bytes than were written');
    }
  } catch (error) {
    // Parts left in the device's queue would be committed with the next long write.
    await request(Buffer.of(Op.executeWrite, Execute.cancel)).catch(() => {});
    throw error;
  }
  await request(Buffer.of(Op.executeWrite, Execute.commit));
}
