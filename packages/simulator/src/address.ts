export type AddressType = 'public' | 'random';

export interface Address {
  type: AddressType;
  /** Lower case, with colons. */
  text: string;
}

export function parseAddress(text: string, type: AddressType): Address {
  if (!/^[0-9a-f]{2}(:[0-9a-f]{2}){5}$/i.test(text)) {
    throw new TypeError(`The address "${text}" is not of the form 12:34:56:78:9a:bc`);
  }
  if (type !== 'public' && type !== 'random') throw new TypeError('addressType must be "public" or "random"');
  return { type, text: text.toLowerCase() };
}

/** Reads HCI's form: a type, then six bytes, least significant first. */
export function decodeAddress(bytes: Buffer): Address {
  const octets = [...bytes.subarray(1, 7)].reverse().map((octet) => octet.toString(16).padStart(2, '0'));
  return { type: bytes.readUInt8(0) & 1 ? 'random' : 'public', text: octets.join(':') };
}

export function encodeAddress({ type, text }: Address): Buffer {
  return Buffer.from(text.replaceAll(':', '') + (type === 'random' ? '01' : '00'), 'hex').reverse();
}

export function addressKey({ type, text }: Address): string {
  return `${type} ${text}`;
}

/** A static random address made of a one-byte family and a serial number. */
export function numberedAddress(family: number, serial: number): Address {
  const bytes = Buffer.from([1, 0, 0, 0, 0, family, 0xc0]);
  bytes.writeUInt32LE(serial, 1);
  return decodeAddress(bytes);
}

/** A controller's public address, from a locally administered block. */
export function controllerAddress(serial: number): string {
  return `02:47:57${serial.toString(16).padStart(6, '0').replace(/../g, ':$&')}`;
}
