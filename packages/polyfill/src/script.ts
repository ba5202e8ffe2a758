// The classic script, /gattway.js: installs the polyfill as its own tag's attributes say.
import { tokenFromUrl } from './client/token.ts';
import { install, type InstallOptions } from './install.ts';

const FRAGMENT_KEY = 'gattway=';
const STORAGE_KEY = 'gattway.token';

/** Takes the token out of the address, and keeps it for this tab so that a reload still works. */
function takeFragmentToken(): string | undefined {
  const parts = location.hash.slice(1).split('&');
  const part = parts.find((each) => each.startsWith(FRAGMENT_KEY));
  const token = new URLSearchParams(part).get('gattway') ?? undefined;
  if (part) {
    const address = new URL(location.href);
    address.hash = parts.filter((each) => each !== part).join('&');
    history.replaceState(history.state, '', address);
  }
  try {
    if (token) sessionStorage.setItem(STORAGE_KEY, token);
    return sessionStorage.getItem(STORAGE_KEY) ?? undefined;
  } catch {
    return token;
  }
}

function readOptions({ dataset, src }: HTMLScriptElement): InstallOptions {
  const { gateway, token, tokenUrl, tokenFrom, mode, allowInsecure, compat } = dataset;
  if (tokenFrom !== undefined && tokenFrom !== 'fragment') {
    throw new TypeError('Gattway\'s data-token-from can only be "fragment".');
  }
  const fromFragment = tokenFrom && takeFragmentToken();
  return {
    url: gateway || new URL(src, location.href).origin,
    token: fromFragment || (tokenUrl ? tokenFromUrl(tokenUrl) : (token ?? '')),
    mode: mode as InstallOptions['mode'],
    compat: compat as InstallOptions['compat'],
    allowInsecure: allowInsecure !== undefined && allowInsecure !== 'false',
  };
}

const script = document.currentScript;
if (script instanceof HTMLScriptElement) install(readOptions(script));
else console.error('Load gattway.js with a classic script tag. A module imports gattway/polyfill instead.');
