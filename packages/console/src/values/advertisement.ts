import { uuidAlias } from '@gattway/protocol';
import { hexNumber, toHex, viewOf } from './bytes.ts';
import { decodeValue } from './decode.ts';

const APPLE = 0x004c;
const EDDYSTONE = 0xfeaa;

/** By the top ten bits of an appearance. */
const CATEGORIES = `Unknown, Phone, Computer, Watch, Clock, Display, Remote control, Eyeglasses, Tag, Keyring,
  Media player, Barcode scanner, Thermometer, Heart rate sensor, Blood pressure monitor, Human interface device,
  Glucose meter, Running or walking sensor, Cycling sensor`.split(/,\s+/);

/** For a service whose data is the value of one of its characteristics. */
const SERVICE_VALUES: Record<number, string> = { 0x180f: '00002a19-0000-1000-8000-00805f9b34fb' };

const URL_SCHEMES = ['http://www.', 'https://www.', 'http://', 'https://'];
const URL_DOMAINS = ['.com', '.org', '.edu', '.net', '.info', '.biz', '.gov'];
const URL_CODES = [...URL_DOMAINS.map((domain) => `${domain}/`), ...URL_DOMAINS];

export function appearanceName(appearance: number): string {
  return CATEGORIES[appearance >> 6] ?? hexNumber(appearance);
}

export function decodeManufacturerData(company: number, data: Uint8Array): string | undefined {
  if (company !== APPLE || data.length < 23 || data[0] !== 0x02 || data[1] !== 0x15) return undefined;
  const view = viewOf(data);
  const uuid = toHex(data.subarray(2, 18), '').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return `iBeacon ${uuid}, major ${view.getUint16(18)}, minor ${view.getUint16(20)}`;
}

export function decodeServiceData(service: string, data: Uint8Array): string | undefined {
  const alias = uuidAlias(service) ?? -1;
  if (alias === EDDYSTONE) return eddystone(data);
  return decodeValue(SERVICE_VALUES[alias] ?? service, viewOf(data))?.text;
}

function eddystone(data: Uint8Array): string | undefined {
  const Frame = { uid: 0x00, url: 0x10, telemetry: 0x20 };
  if (data[0] === Frame.uid && data.length >= 18) {
    return `Namespace ${toHex(data.subarray(2, 12), '')}, instance ${toHex(data.subarray(12, 18), '')}`;
  }
  const scheme = URL_SCHEMES[data[2] ?? -1];
  if (data[0] === Frame.url && scheme) {
    return (
      scheme + Array.from(data.subarray(3), (code) => URL_CODES[code] ?? String.fromCharCode(code)).join('')
    );
  }
  if (data[0] === Frame.telemetry && data[1] === 0 && data.length >= 6) {
    const [millivolts, temperature] = [viewOf(data).getUint16(2), viewOf(data).getInt16(4)];
    const known = [
      millivolts > 0 && `${millivolts} mV`,
      temperature > -0x8000 && `${(temperature / 256).toFixed(1)} °C`,
    ];
    return known.filter(Boolean).join(', ') || undefined;
  }
  return undefined;
}
