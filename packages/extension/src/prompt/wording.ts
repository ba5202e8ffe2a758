import { readLook, type Look } from '@gattway/polyfill/ui/look';

/** Two lines of the title, which wraps wherever it must. */
const MAX_HOST = 64;

/** A page's advice is to open a link. Here the token is in the options. */
const TEXTS = {
  noToken: 'The token is not valid\nPaste a new URL or token into the options.',
  expired: 'The token has expired\nPaste a new URL or token into the options.',
  refused: 'Gattway cannot use this gateway\nCheck its address and token in the options.',
};

export function lookFor(origin: string): Look {
  const { text, accent } = readLook({ url: '', token: '', texts: TEXTS });
  return { accent, text: (name, values) => text(name, { ...values, site: shorten(origin) }) };
}

/** The end of a host says whose it is, so a long one loses its start. An origin's host is ASCII already. */
export function shorten(origin: string): string {
  const [scheme, host = ''] = origin.split('://');
  return host.length > MAX_HOST ? `${scheme}://…${host.slice(-MAX_HOST)}` : origin;
}
