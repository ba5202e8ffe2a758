import { html, type TemplateResult } from 'lit';
import { encode } from 'uqr';
import { notice } from './pieces.ts';

/** The most that a QR code holds. */
const MAX_BYTES = 2953;
const QUIET_ZONE = 4;

export function qrCode(url: string): TemplateResult {
  if (new TextEncoder().encode(url).length > MAX_BYTES)
    return notice('warn', 'The URL is too long for a QR code.');
  const { size, data } = encode(url, { ecc: 'L', border: QUIET_ZONE });
  const modules = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : '')));
  return html`<svg class="qr" viewBox="0 0 ${size} ${size}" role="img" aria-label="QR code">
    <path d=${modules.join('')} />
  </svg>`;
}
