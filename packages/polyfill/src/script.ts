// The classic script, /gattway.js: installs the polyfill as its own tag's attributes say.
import { followLinks } from './client/link-token.ts';
import { toSocketUrl } from './client/settings.ts';
import { tokenFromUrl } from './client/token.ts';
import { installOnPage, type InstallOptions } from './install-on-page.ts';
import type { GattwayBluetooth, TokenSource } from './types.ts';

/** A link's token comes before the tag's own. A fresh link starts a new session, as a reload would. */
function withLinks(options: InstallOptions): TokenSource {
  const { token } = options;
  const fromLink = followLinks(toSocketUrl(options.url), () => {
    const bluetooth = navigator.bluetooth as GattwayBluetooth | undefined;
    if (!bluetooth?.gattway) return;
    bluetooth.gattway.close();
    bluetooth.getAvailability().catch(() => undefined);
  });
  return async () => (await fromLink()) || (typeof token === 'string' ? token : token());
}

function readTexts(json = '{}'): InstallOptions['texts'] {
  try {
    return JSON.parse(json) as object;
  } catch {
    // The dialogs warn of texts that are not an object.
    return json as never;
  }
}

function readOptions({ dataset, src }: HTMLScriptElement): InstallOptions {
  const { gateway, token, tokenUrl, tokenFrom, mode, allowInsecure, compat, texts, accent } = dataset;
  if (tokenFrom !== undefined && tokenFrom !== 'fragment') {
    throw new TypeError('Gattway\'s data-token-from can only be "fragment".');
  }
  const options: InstallOptions = {
    url: gateway || new URL(src, location.href).origin,
    token: tokenUrl ? tokenFromUrl(tokenUrl) : (token ?? ''),
    mode: mode as InstallOptions['mode'],
    compat: compat as InstallOptions['compat'],
    allowInsecure: allowInsecure !== undefined && allowInsecure !== 'false',
    texts: readTexts(texts),
    accent,
  };
  return tokenFrom ? { ...options, token: withLinks(options) } : options;
}

const script = document.currentScript;
if (script instanceof HTMLScriptElement) installOnPage(readOptions(script));
else console.error('Load gattway.js with a classic script tag. A module imports gattway/polyfill instead.');
