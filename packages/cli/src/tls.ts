import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import type { ServerOptions } from '@gattway/server';

export async function readTls(certFile?: string, keyFile?: string): Promise<ServerOptions['tls']> {
  if (certFile === undefined && keyFile === undefined) return undefined;
  if (certFile === undefined || keyFile === undefined) throw new Error('Give both --tls-cert and --tls-key.');
  const tls = {
    cert: await readPem('--tls-cert', certFile, 'CERTIFICATE'),
    key: await readPem('--tls-key', keyFile, 'PRIVATE KEY'),
  };
  if (tls.key.includes('ENCRYPTED'))
    throw new Error(`--tls-key: ${keyFile} has a passphrase. Remove it first.`);
  try {
    createSecureContext(tls);
  } catch (cause) {
    const { message, reason = message } = cause as Error & { reason?: string };
    throw new Error(`Cannot use ${certFile} with ${keyFile}: ${reason}.`, { cause });
  }
  return tls;
}

/** Dropping every other byte decodes ASCII text that is in UTF-16, or has a byte-order mark. */
export function asciiOf(bytes: Uint8Array): string {
  return Buffer.from(bytes.filter((byte) => byte > 0 && byte < 0x80)).toString();
}

/** Takes a file as editors and mail leave it: in UTF-16, with a byte-order mark, indented or double-spaced. */
export async function readPem(flag: string, file: string, label: string): Promise<string> {
  const bytes = await readFile(file).catch((cause: Error) => {
    throw new Error(`${flag}: ${cause.message}`, { cause });
  });
  const lines = asciiOf(bytes)
    .split(/[\r\n]+/)
    .map((line) => line.trim());
  if (!lines.some((line) => line.startsWith('-----BEGIN') && line.endsWith(`${label}-----`))) {
    throw new Error(`${flag}: ${file} holds no ${label.toLowerCase()} in PEM form.`);
  }
  return `${lines.filter(Boolean).join('\n')}\n`;
}
