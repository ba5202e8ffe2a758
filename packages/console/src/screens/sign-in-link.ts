import { html } from 'lit';
import type { SignInLink } from '../records.ts';
import { site } from '../site.ts';
import { copyable } from '../ui/copy.ts';
import { showDialog } from '../ui/dialog.ts';
import { loopbackWarning } from '../ui/loopback-warning.ts';
import { notice } from '../ui/pieces.ts';
import { qrCode } from '../ui/qr.ts';
import { dateAndTime, fromNow } from '../ui/time.ts';

export function showSignInLink(name: string, { secret, expiresAt }: SignInLink): void {
  const url = `${site.publicUrl}/#sign-in=${secret}`;
  showDialog(
    `Sign-in URL for ${name}`,
    html`
      ${notice('plain', html`It works once, for whoever opens it, and <b>expires ${fromNow(expiresAt)}</b> (${dateAndTime(expiresAt)}).`)}
      ${copyable('Sign-in URL', url)} ${qrCode(url)} ${loopbackWarning()}
    `,
  );
}
