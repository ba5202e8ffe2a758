import * as v from 'valibot';
import { describeIssue } from '../fields.ts';
import { unwrap } from '../secrets.ts';
import { readKey } from './key-format.ts';
import { encodeToken, tokenOptions, type TokenOptions } from './token.ts';

export interface SignTokenOptions extends TokenOptions {
  /** A tenant's signing key, from `gattway key create --tenant NAME --kind signing`. */
  key: string;
}

/** Makes a token without asking the gateway. */
export async function signToken({ key, ...options }: SignTokenOptions): Promise<string> {
  const secret = typeof key === 'string' ? unwrap(key) : '';
  const known = readKey(secret);
  if (known?.kind !== 'signing') {
    throw new TypeError('key: Expected a signing key. Run: gattway key create --tenant NAME --kind signing');
  }
  const parsed = v.safeParse(tokenOptions, options, { abortEarly: true });
  if (!parsed.success) throw new TypeError(describeIssue(parsed.issues[0]));
  return (await encodeToken({ id: known.id, secret }, parsed.output)).text;
}
