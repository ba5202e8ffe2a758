import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { ServerOptions } from '@gattway/server';
import { readAscii } from './ascii-file.ts';

export async function readTls(certFile?: string, keyFile?: string): Promise<ServerOptions['tls']> {
  if (certFile === undefined && keyFile === undefined) return undefined;
  if (certFile === undefined || keyFile === undefined) throw new Error('Give both --tls-cert and --tls-key.');
  const tls = {
    cert: await readCertificates('--tls-cert', certFile),
    key: await readPem('--tls-key', keyFile, 'PRIVATE KEY'),
  };
  if (tls.key.includes('ENCRYPTED'))
    throw new Error(`--tls-key: ${keyFile} has a passphrase. Remove it first.`);
  try {
    // OpenSSL takes a key of another kind than the certificate's, and then fails every handshake.
    if (!new X509Certificate(tls.cert).checkPrivateKey(createPrivateKey(tls.key))) {
      throw new Error('the key is not that of the first certificate');
    }
    createSecureContext(tls);
  } catch (cause) {
    const { message, reason = message } = cause as Error & { reason?: string };
    throw new Error(`Cannot use ${certFile} with ${keyFile}: ${reason}.`, { cause });
  }
  return tls;
}

/** Node would pass over a damaged authority without a word, and with it all that follow. */
export async function readCertificates(flag: string, file: string): Promise<string> {
  const pem = await readPem(flag, file, 'CERTIFICATE');
  for (const block of pem.split(/^(?=-----BEGIN)/m)) {
    try {
      if (block.startsWith('-----BEGIN CERTIFICATE')) new X509Certificate(block);
    } catch (cause) {
      throw new Error(`${flag}: ${file} holds a damaged certificate.`, { cause });
    }
  }
  return pem;
}

/** Takes a file as editors and mail leave it: indented, double-spaced, or joined without a line break. */
async function readPem(flag: string, file: string, label: string): Promise<string> {
  const lines = (await readAscii(flag, file))
    .split(/[\r\n]+|(?<=-----)(?=-----BEGIN)/)
    .map((line) => line.trim());
  if (!lines.some((line) => line.startsWith('-----BEGIN') && line.endsWith(`${label}-----`))) {
    throw new Error(`${flag}: ${file} holds no ${label.toLowerCase()} in PEM form.`);
  }
  return `${lines.filter(Boolean).join('\n')}\n`;
}
