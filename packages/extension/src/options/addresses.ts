// Reads what people type and paste. Every error is written for them.
import { fromBase64, RPC_PATH } from '@gattway/protocol';
import { isLoopback, isSecureSite } from '../secure-sites.ts';

const DEFAULT_PORT = '8790';
/** Hosts that cannot have a public certificate: addresses, single names and names for home networks. */
const LOCAL_HOST = /^([\d.]+|\[.*\]|[^.]+|.*\.(local|localhost|lan|internal|home\.arpa))$/;
/** The gateway's own pages and files, below its address. */
const OWN_PATH = new RegExp(`(/(nearby|console|examples)(/.*)?|/gattway\\.m?js|${RPC_PATH})/*$`);
const TOKEN = /^[\w-]+\.[\w-]+\.[\w-]+$/;
/** A signature of HS256 has 43 characters, which tells it from any words that follow. */
const LINK = /^([^#]*)#(?:[^#]*&)?gattway=([\w-]*\.[\w-]*\.[\w-]{0,43}|[\w.-]*)/;
const INVISIBLE = /\p{Cf}/gu;
/** What a terminal, a chat or a sentence puts around an address. */
const WRAPPING = /^[\s"'`<(“”‘’„«»]+|[\s"'`>)“”‘’«».,;]+$/g;

export interface Link {
  /** Left out if the link is to a site of its own, which says nothing of the gateway. */
  url?: string;
  token: string;
}

function unwrap(text: string): string {
  return text.replace(INVISIBLE, '').replace(WRAPPING, '');
}

/** Reads the link or the script tag that `gattway share` prints. Returns nothing for any other text. */
export function readLink(text: string): Link | undefined {
  const attribute = (name: string): string | undefined =>
    new RegExp(`\\s${name}=["']([^"']+)`).exec(text)?.[1];
  // A terminal or a mail program may have broken the line anywhere.
  const joined = unwrap(text)
    .replace(/\s/g, '')
    .replace(/%23gattway(%3D|=)/i, '#gattway=');
  const [, before = '', inLink] = LINK.exec(joined) ?? [];
  const token = attribute('data-token') ?? inLink;
  if (token === undefined) return undefined;
  const address = attribute('data-gateway') ?? attribute('src') ?? before.replace(/^.*(?=https?:\/\/)/i, '');
  try {
    const { pathname } = toUrl(address, 'http');
    const isOwn = pathname === '/' || inLink === undefined || OWN_PATH.test(pathname);
    return { url: isOwn ? readAddress(address) : undefined, token };
  } catch {
    return { token };
  }
}

export function readAddress(text: string): string {
  const address = unwrap(text);
  if (!address) throw new Error("Enter the gateway's address, such as http://raspberrypi.local:8790.");
  if (isToken(address)) throw new Error('This is a token. It belongs in the next field.');
  let url = toUrl(address, 'https');
  if (!hasScheme(address) && LOCAL_HOST.test(url.hostname) && !/^[^/]*:443(\/|$)/.test(address)) {
    url = toUrl(address, 'http');
    if (!/^[^/]*:\d+(\/|$)/.test(address)) url.port = DEFAULT_PORT;
  }
  if (!/^(http|ws)s?:$/.test(url.protocol)) {
    throw new Error('The address must start with https://, http://, wss:// or ws://.');
  }
  if (url.username || url.password) throw new Error('The address cannot hold a user name or password.');
  return unwrap(url.origin + url.pathname.replace(OWN_PATH, '')).replace(/\/+$/, '');
}

export function readToken(text: string): string {
  const token = unwrap(unwrap(text).replace(/^(bearer\s|token\s*[:=])/i, '')).replace(/\s/g, '');
  if (isToken(token)) return token;
  if (!token) throw new Error('Enter a token, or paste a URL that holds one.');
  if (/^gw[a-z]_/.test(token)) throw new Error('This is a key, not a token. Keep it secret.');
  if (hasScheme(token)) throw new Error('This URL holds no token. The right one ends in #gattway=…');
  throw new Error('This is not a whole token. A token is three runs of letters and digits, joined by dots.');
}

/** What a token says of itself. Only the gateway can tell whether that is true. */
export function readClaims(token: string): Record<string, unknown> | undefined {
  const bytes = fromBase64((token.split('.')[1] ?? '').replace(/-/g, '+').replace(/_/g, '/'));
  try {
    const claims: unknown = JSON.parse(new TextDecoder().decode(bytes));
    return claims && typeof claims === 'object' ? (claims as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

/** Gives the origin of a site's name, or of the address of any of its pages. */
export function readSite(text: string): string {
  const address = unwrap(text);
  if (!address) throw new Error("Enter a site's address, such as example.com.");
  const { origin } = toUrl(address, isLoopback(toUrl(address, 'https').hostname) ? 'http' : 'https');
  if (isSecureSite(origin)) return origin;
  throw new Error('Only sites on https:// or on this computer get Bluetooth, so this one has none.');
}

/** Whether the token and the devices' data would cross a network unencrypted. */
export function isPlain(address: string): boolean {
  const { protocol, hostname } = new URL(address);
  return /^(http|ws):$/.test(protocol) && !isLoopback(hostname);
}

function isToken(text: string): boolean {
  return TOKEN.test(text) && !!readClaims(text);
}

function hasScheme(address: string): boolean {
  return /^[a-z][\w+.-]*:\/\//i.test(address);
}

function toUrl(address: string, scheme: string): URL {
  const whole = hasScheme(address) ? address : `${scheme}://${address}`;
  // A URL drops line breaks, and in Chromium takes spaces and stars in a host.
  const url = /\s/.test(address) ? undefined : parse(whole);
  if (url && /^([\w-]+(\.[\w-]+)*\.?|\[.*\])?$/.test(url.hostname) && !/^(http|ws)s?$/.test(url.hostname))
    return url;
  throw new Error('This is not an address. Check it for spaces, and check its host name and port.');
}

function parse(address: string): URL | undefined {
  try {
    return new URL(address);
  } catch {
    return undefined;
  }
}
