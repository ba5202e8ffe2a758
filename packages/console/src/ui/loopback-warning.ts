import { html, nothing, type TemplateResult } from 'lit';
import { isLoopback } from '../addresses.ts';
import { site } from '../site.ts';
import { notice } from './pieces.ts';

/** Goes with anything that carries this server's address to another device. */
export function loopbackWarning(): TemplateResult | typeof nothing {
  if (!isLoopback(site.publicUrl)) return nothing;
  return notice(
    'warn',
    html`This address works only on this machine. For other devices, start the server with
      <code>--host 0.0.0.0</code> or <code>--public-url</code>.`,
  );
}
