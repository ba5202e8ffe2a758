import { renderUnicodeCompact } from 'uqr';
import { print } from '../output.ts';

/** The most that a QR code holds. */
const MAX_BYTES = 2953;
const QUIET_ZONE = 2;

export function printQrCode(url: string): void {
  if (Buffer.byteLength(url) > MAX_BYTES) return print('The link is too long for a QR code.');
  const lines = renderUnicodeCompact(url, { ecc: 'L', border: QUIET_ZONE }).split('\n');
  const { isTTY, columns } = process.stdout;
  const width = lines[0]?.length ?? 0;
  if (columns > 0 && columns < width) return print(`The QR code needs a terminal of ${width} columns.`);
  // The blocks are the light modules, so a light theme would invert the code.
  for (const line of lines) process.stdout.write(isTTY ? `\x1b[97;40m${line}\x1b[0m\n` : `${line}\n`);
}
