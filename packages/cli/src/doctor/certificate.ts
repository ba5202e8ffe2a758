import { X509Certificate } from 'node:crypto';
import { Check, type Finding } from '@gattway/radio/doctor';
import type { ServeFlags } from '../flags.ts';
import { readTls } from '../tls.ts';

const NOTICE_MS = 14 * 24 * 3600_000;
const RENEW = 'Renew it, and send the gateway SIGHUP.';

/** The gateway's own, if it has one. */
export async function examineCertificate({ tlsCert, tlsKey }: ServeFlags): Promise<Finding[]> {
  const check = new Check('certificate');
  try {
    const tls = await readTls(tlsCert, tlsKey);
    if (!tls) return [];
    const { validTo, subjectAltName } = new X509Certificate(tls.cert);
    const left = Date.parse(validTo) - Date.now();
    if (left < 0) return [check.fail(`It expired on ${validTo}.`, RENEW)];
    if (!subjectAltName) return [check.fail('It names no host.', 'Make one with a subjectAltName.')];
    if (left < NOTICE_MS) return [check.warn(`It expires on ${validTo}.`, RENEW)];
    return [check.ok(`It is for ${subjectAltName}, until ${validTo}.`)];
  } catch (error) {
    return [check.failWith(error, 'Give a certificate and its key, in PEM files that this user can read.')];
  }
}
