import { LIMITS } from '@gattway/protocol';
import { ignoreRefusal, Op, pdu, type Request } from './pdu.ts';
import { readValue } from './values.ts';

const DEVICE_NAME = 0x2a00;
/** A Read By Type Response gives the size of an entry, and then a handle, before the value. */
const VALUE_OFFSET = 3;

/** Reads the Device Name by its type, which needs no discovery (Core Vol 3, Part G, 4.8.2). */
export async function readDeviceName(request: Request, mtu: () => number): Promise<string | undefined> {
  const response = await request(pdu(Op.readByType, [1, 0xffff, DEVICE_NAME])).catch(ignoreRefusal);
  if (!response || response.length < VALUE_OFFSET) return undefined;
  const start = response.subarray(VALUE_OFFSET, 1 + response.readUInt8(0));
  const mayBeCut = 1 + VALUE_OFFSET + start.length >= mtu();
  const whole = mayBeCut && (await readValue(request, mtu, response.readUInt16LE(1)).catch(ignoreRefusal));
  const [name] = Buffer.from(whole || start)
    .toString('utf8', 0, LIMITS.nameBytes)
    .split('\0');
  return name || undefined;
}
