import type { IncomingMessage } from 'node:http';
import { BlockList, isIP, SocketAddress } from 'node:net';
import { LRUCache } from 'lru-cache';

const MAX_ADDRESSES = 10_000;
const FAILURE_WINDOW_MS = 60_000;

/** Tells clients apart by address before they have proved who they are, and counts their failures. */
export class Clients {
  readonly #proxies = new BlockList();
  readonly #failuresPerMinute: number;
  readonly #failures = new LRUCache<string, number>({
    max: MAX_ADDRESSES,
    ttl: FAILURE_WINDOW_MS,
    noUpdateTTL: true,
  });

  /** `trustedProxies` are addresses or CIDR ranges whose X-Forwarded-For is believed. */
  constructor(trustedProxies: string[], failuresPerMinute: number) {
    this.#failuresPerMinute = failuresPerMinute;
    for (const range of trustedProxies) {
      const [, address = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(range.trim()) ?? [];
      const width = isIP(address) === 6 ? 128 : 32;
      if (!isIP(address) || Number(bits ?? width) > width) {
        throw new Error(`The trusted proxy "${range}" is not an IP address or a range such as 10.0.0.0/8.`);
      }
      this.#proxies.addSubnet(address, Number(bits ?? width), familyOf(address));
    }
  }

  /** An IPv4 address, or the /64 of an IPv6 address, since one client commands all of that. */
  addressOf({ socket, headers }: IncomingMessage): string {
    let address = socket.remoteAddress;
    if (!address) return 'unknown';
    // Each proxy appends its peer, so only what trusted ones appended, from the right, is true.
    const hops = String(headers['x-forwarded-for'] ?? '').split(',');
    while (this.#proxies.check(address, familyOf(address))) {
      const hop = withoutPort(hops.pop()?.trim() ?? '');
      if (!isIP(hop)) break;
      address = hop;
    }
    return isIP(address) === 6 ? networkOf(address) : address;
  }

  /** Counts a credential that was never valid. Returns whether the address has now failed too often. */
  noteFailure(address: string): boolean {
    const failures = (this.#failures.get(address) ?? 0) + 1;
    this.#failures.set(address, failures);
    return failures > this.#failuresPerMinute;
  }
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}

function withoutPort(hop: string): string {
  return hop.replace(/^\[(.*)\](:\d+)?$/, '$1').replace(/^([\d.]+):\d+$/, '$1');
}

function networkOf(ipv6: string): string {
  const { address } = new SocketAddress({ address: ipv6.replace(/%.*/, ''), family: 'ipv6' });
  if (address.includes('.')) return address.slice(address.lastIndexOf(':') + 1);
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return `${groups.slice(0, 4).join(':')}::/64`;
}
