import { createHmac, timingSafeEqual } from 'node:crypto';
import { hashOf, type Token } from '@gattway/accounts';
import type { Claims } from '@gattway/gateway';
import type { SignedClaims } from '../relay/uplink-protocol.ts';

const MAC_LENGTH = 22;

/** What a set of claims was made from. */
export interface ClaimsSource {
  token: Token;
  /** A digest of the claims, by which a later change to them is noticed. */
  digest: string;
}

export function digestOf(claims: Claims): string {
  return hashOf(JSON.stringify(claims)).slice(0, 16);
}

const ruleDigests = new WeakMap<object, string>();

/** Tells claims apart as `digestOf` does, but reads a list of rules only once for all the claims that share it. */
export function fingerprintOf(claims: Claims): string {
  const devices = claims.devices.map((rules) => {
    if (!ruleDigests.has(rules)) ruleDigests.set(rules, hashOf(JSON.stringify(rules)));
    return ruleDigests.get(rules);
  });
  return hashOf(JSON.stringify({ ...claims, devices })).slice(0, 16);
}

/**
 * Signs the source of the claims that a gateway is given. The gateway sends that back as `ticket`, so that a node
 * which has never seen the client can check the claims again. It is valid for one gateway, and admits no client.
 */
export class ClaimsSigner {
  readonly #key: Uint8Array;

  constructor(key: Uint8Array) {
    this.#key = key;
  }

  sign(gatewayId: string, token: Token, claims: Claims): SignedClaims {
    const content = JSON.stringify({ token, digest: digestOf(claims) } satisfies ClaimsSource);
    return { claims, ticket: this.#mac(gatewayId, content) + content };
  }

  verify(gatewayId: string, ticket: string): ClaimsSource | undefined {
    const content = ticket.slice(MAC_LENGTH);
    const given = Buffer.from(ticket.slice(0, MAC_LENGTH));
    const expected = Buffer.from(this.#mac(gatewayId, content));
    const isValid = given.length === expected.length && timingSafeEqual(given, expected);
    return isValid ? (JSON.parse(content) as ClaimsSource) : undefined;
  }

  #mac(gatewayId: string, content: string): string {
    const hmac = createHmac('sha256', this.#key).update(`ticket ${gatewayId} ${content}`);
    return hmac.digest('base64url').slice(0, MAC_LENGTH);
  }
}
