export function bytesOf(view: DataView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function toHex(bytes: Uint8Array, separator = ' '): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(separator);
}

/** A 16-bit number, as Bluetooth's documents write it. */
export function hexNumber(value: number): string {
  return `0x${value.toString(16).padStart(4, '0')}`;
}

/** Reads `01 a0`, `01a0`, `01:A0` or `0x01, 0xa0`. */
export function parseHex(text: string): Uint8Array<ArrayBuffer> {
  const groups = text.split(/[\s,:-]+/).filter(Boolean);
  const pairs = groups.flatMap((group) => {
    const digits = group.replace(/^0x/i, '');
    if (!/^[0-9a-f]+$/i.test(digits)) throw new Error(`"${group}" is not hex. Expected bytes such as 01 a0.`);
    if (digits.length > 1 && digits.length % 2 > 0)
      throw new Error(`"${group}" has an odd number of digits.`);
    return digits.match(/..?/g) ?? [];
  });
  return Uint8Array.from(pairs, (pair) => parseInt(pair, 16));
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', 0: '\0', '\\': '\\' };

/** UTF-8. A line cannot be ended in an input, so `\n`, `\r`, `\t`, `\0` and `\\` are understood. */
export function parseText(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(
    text.replace(/\\(.)/g, (whole, letter: string) => ESCAPES[letter] ?? whole),
  );
}

/** The bytes as text, if that is what they seem to be. */
export function asText(bytes: Uint8Array): string | undefined {
  const text = new TextDecoder().decode(bytes).replace(/\0+$/, '');
  const shown = text.replaceAll('\n', '\\n').replaceAll('\r', '\\r').replaceAll('\t', '\\t');
  return shown && !/[\p{Cc}\ufffd]/u.test(shown) ? shown : undefined;
}
