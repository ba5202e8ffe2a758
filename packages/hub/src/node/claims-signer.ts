import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Claims } from '@gattway/gateway';
import type { Warrant } from '../relay/uplink-protocol.ts';
import { hashOf } from '../../../accounts/src/secrets.ts';
import type { Token } from '../../../accounts/src/tokens/token.ts';

const SEAL_LENGTH = 22;

export interface Ticket {
  token: Token;
  /** Of the claims that went with it. */
  digest: string;
}

export function digestOf(claims: Claims): string {
  return hashOf(JSON.stringify(claims)).slice(0, 16);
}

/**
 * A ticket says which token a gateway's claims came from, so that a node which has never seen the client
 * can review them. It is sealed for that gateway, and admits nobody.
 */
export class Tickets {
  readonly #key: Uint8Array;

  constructor(key: Uint8Array) {
    this.#key = key;
  }

  issue(gatewayId: string, token: Token, claims: Claims): Warrant {
    const content = JSON.stringify({ token, digest: digestOf(claims) } satisfies Ticket);
    return { claims, ticket: this.#seal(gatewayId, content) + content };
  }

  read(gatewayId: string, ticket: string): Ticket | undefined {
    const content = ticket.slice(SEAL_LENGTH);
    const [given, own] = [
      Buffer.from(ticket.slice(0, SEAL_LENGTH)),
      Buffer.from(this.#seal(gatewayId, content)),
    ];
    return given.length === own.length && timingSafeEqual(given, own)
      ? (JSON.parse(content) as Ticket)
      : undefined;
  }

  #seal(gatewayId: string, content: string): string {
    const hmac = createHmac('sha256', this.#key).update(`ticket ${gatewayId} ${content}`);
    return hmac.digest('base64url').slice(0, SEAL_LENGTH);
  }
}
