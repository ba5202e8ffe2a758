import { GattwayError, LIMITS } from '@gattway/protocol';
import { decodeProtectedHeader } from 'jose/decode/protected_header';
import { compactVerify } from 'jose/jws/compact/verify';
import { SignJWT } from 'jose/jwt/sign';
import * as v from 'valibot';
import * as field from '../fields.ts';
import { hashOf, newId, unwrap } from '../secrets.ts';
import { readKey } from './key-format.ts';

// The format of a token: a JWT whose claims docs/reference/admin-api.md describes.

const ALGORITHM = 'HS256';
/** The year 5138. A later time is surely in milliseconds. */
const LATEST_SECONDS = 1e11;

const limits = {
  gateway: v.optional(field.name),
  origins: v.optional(field.listOf(field.origin)),
  devices: v.optional(field.rules),
  services: v.optional(field.listOf(field.service)),
  readOnly: v.optional(v.boolean()),
  scan: v.optional(v.boolean()),
  extension: v.optional(v.boolean()),
};
const subject = v.optional(field.text(256));

/** What a new token is to allow. */
export const tokenOptions = v.strictObject({
  subject,
  ...limits,
  ttl: v.optional(v.pipe(field.duration, v.minValue(1000, 'Expected at least 1s')), '1h'),
});
export type TokenOptions = v.InferInput<typeof tokenOptions>;
export type Scope = Omit<v.InferOutput<typeof tokenOptions>, 'ttl'>;

const time = v.pipe(v.number(), v.maxValue(LATEST_SECONDS, 'Expected seconds, not milliseconds'));
/** What a token that the console gave to an app was made from. `again` marks one that has been renewed. */
const renewal = v.object({ app: field.id, signIn: field.id, again: v.optional(v.boolean()) });
export type Renewal = v.InferOutput<typeof renewal>;

const payload = v.object({
  exp: time,
  nbf: v.optional(time),
  // Only the revocation of a subject reads it, and that takes an unreadable time for none.
  iat: v.fallback(v.optional(time), undefined),
  jti: v.optional(field.id),
  sub: subject,
  renewal: v.fallback(v.optional(renewal), undefined),
  ...limits,
  devices: v.optional(field.signedRules),
  // A signer may have used this name for something else, such as a telephone's, before it meant anything here.
  extension: v.fallback(limits.extension, undefined),
});

/**
 * Unknown claims are ignored, but a misspelt limit would quietly widen the token. These are the claims that
 * narrow one, by their letters in lower case without a plural's s.
 */
const NARROWING_CLAIMS = new Map([
  ['origin', 'origins'],
  ['device', 'devices'],
  ['service', 'services'],
  ['readonly', 'readOnly'],
  ['gateway', 'gateway'],
  ['sub', 'sub'],
  ['subject', 'sub'],
  ['nbf', 'nbf'],
  ['notbefore', 'nbf'],
  ['jti', 'jti'],
]);

export interface SigningKey {
  id: string;
  secret: string;
}

/** A token whose signature has been checked. Times are in milliseconds. */
export interface Token {
  id: string;
  keyId: string;
  expiresAt: number;
  notBefore?: number;
  issuedAt?: number;
  scope: Scope;
  renewal?: Renewal;
}

export async function encodeToken(
  key: SigningKey,
  { ttl, ...scope }: v.InferOutput<typeof tokenOptions>,
  renewal?: Renewal,
  id = newId(),
): Promise<Token & { text: string; issuedAt: number }> {
  const { subject: sub, ...claims } = scope;
  const issuedAt = Date.now();
  const iat = sub === undefined ? undefined : Math.floor(issuedAt / 1000);
  const exp = Math.ceil((issuedAt + ttl) / 1000);
  const text = await new SignJWT({ jti: id, sub, iat, exp, ...claims, renewal })
    .setProtectedHeader({ alg: ALGORITHM, kid: key.id })
    .sign(Buffer.from(key.secret));
  if (text.length > LIMITS.tokenLength) {
    throw new RangeError(`The token would exceed ${LIMITS.tokenLength} characters. Give it fewer rules.`);
  }
  return { text, id, keyId: key.id, issuedAt, expiresAt: exp * 1000, scope };
}

/** Checks a token's form and signature, but not its times. Throws a `GattwayError`. */
export async function decodeToken(
  pasted: string,
  secretOf: (keyId: string) => Promise<string | undefined>,
): Promise<Token> {
  const text = unwrap(pasted);
  const keyId = readKeyId(text);
  const secret = await secretOf(keyId);
  if (secret === undefined) throw unknownKey();
  const verified = await compactVerify(text, Buffer.from(secret), { algorithms: [ALGORITHM] }).catch(() => {
    throw new GattwayError('TokenSignature', "The token's signature is wrong.");
  });
  const { exp, nbf, iat, jti, sub, renewal, ...claims } = readPayload(verified.payload);
  return {
    id: jti ?? contentId(text),
    keyId,
    expiresAt: Math.floor(exp * 1000),
    notBefore: nbf === undefined ? undefined : nbf * 1000,
    issuedAt: iat === undefined ? undefined : iat * 1000,
    scope: { subject: sub, ...claims },
    renewal,
  };
}

/** The id of a token that has no `jti`. */
export function contentId(text: string): string {
  // The signature is left out of the hash, because base64 can spell the same one in several ways.
  return hashOf(text.slice(0, text.lastIndexOf('.'))).slice(0, 32);
}

function unknownKey(): GattwayError {
  return new GattwayError(
    'TokenUnknownKey',
    'The key that signed the token is not known here: it was deleted, or belongs to another gateway.',
  );
}

function readKeyId(text: string): string {
  if (readKey(text)) {
    throw new GattwayError(
      'TokenMalformed',
      'This is a key, not a token. Keep it on your back end, which makes tokens with it.',
    );
  }
  let header;
  try {
    if (/^[\w-]+\.[\w-]+\.[\w-]*$/.test(text)) header = decodeProtectedHeader(text);
  } catch {
    // Refused below.
  }
  if (!header) {
    throw new GattwayError('TokenMalformed', text ? 'The token is not a JWT.' : 'The token is empty.');
  }
  if (header.alg !== ALGORITHM) {
    throw new GattwayError('TokenAlgorithm', `The token must be signed with ${ALGORITHM}.`);
  }
  if (header.kid === undefined) {
    throw new GattwayError('TokenUnknownKey', 'The token\'s header must name its key in "kid".');
  }
  if (typeof header.kid === 'string' && header.kid.startsWith('gws_')) {
    throw new GattwayError(
      'TokenUnknownKey',
      'The token\'s "kid" must be only the ID in the key gws_ID_SECRET.',
    );
  }
  if (!v.is(field.id, header.kid)) throw unknownKey();
  return header.kid;
}

function readPayload(bytes: Uint8Array): v.InferOutput<typeof payload> {
  let json: unknown;
  try {
    json = JSON.parse(Buffer.from(bytes).toString());
  } catch {
    throw new GattwayError('TokenMalformed', "The token's claims are not JSON.");
  }
  const parsed = v.safeParse(payload, json, { abortEarly: true });
  if (!parsed.success) throw badClaim(field.describeIssue(parsed.issues[0]));
  for (const name of Object.keys(json as object)) {
    const meant = NARROWING_CLAIMS.get(
      name
        .toLowerCase()
        .replace(/[-_.\s]/g, '')
        .replace(/s$/, ''),
    );
    if (meant && meant !== name) throw badClaim(`${name.slice(0, 80)}: The claim is called ${meant}.`);
  }
  return parsed.output;
}

function badClaim(cause: string): GattwayError {
  return new GattwayError('TokenMalformed', `The token has a bad claim. ${cause}`);
}
