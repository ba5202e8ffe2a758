import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { INSECURE_HOST } from '../support/browsers.ts';
import { startRelay } from '../../fixtures/relay.ts';
import { startSite } from '../../fixtures/site.ts';
import { startStack } from '../../fixtures/stack.ts';

export function lamp(name = 'Lamp') {
  const level = { uuid: 0xaa01, properties: ['read', 'write', 'writeWithoutResponse', 'notify'], value: [7] };
  return {
    name,
    advertising: { services: [0xaa00], interval: 20 },
    services: [{ uuid: 0xaa00, characteristics: [level] }],
  };
}

export function scriptFile(url) {
  return { body: readFileSync(url, 'utf8'), headers: { 'content-type': 'text/javascript' } };
}

export const insecurely = (url) => url.replace('127.0.0.1', INSECURE_HOST);

/** Serves a page with this in its head, on an origin of its own. */
export function servePage(head, { headers, routes, tls } = {}) {
  const body = `<!doctype html><script src="/page.js"></script>${head}<button id="act">Act</button>`;
  const helpers = scriptFile(new URL('page.js', import.meta.url));
  return startSite({ '/': { body, headers }, '/page.js': helpers, ...routes }, { tls });
}

/** A gateway behind a relay, and the means to make pages for it. `token` holds the token's options. */
export async function startScene({ devices = [lamp()], token: tokenOptions, ...stackOptions } = {}) {
  const stack = await startStack({ devices, ...stackOptions });
  const relay = await startRelay(stack.url);
  onTestFinished(() => relay.close());
  const token = await stack.token(tokenOptions);

  /** An attribute that is `undefined` is left out. */
  function tag({ src = `${stack.url}/gattway.js`, ...data } = {}) {
    const attributes = Object.entries({ token, gateway: relay.url, mode: 'always', ...data })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `data-${name}="${value}"`);
    return `<script src="${src}" ${attributes.join(' ')}></script>`;
  }

  const site = (head = tag(), options) => servePage(head, options);
  return { stack, relay, token, tag, site, peripheral: stack.simulator.devices[0] };
}

/** A scene, with its plainest page open in the tab. */
export async function openScene(tab, options) {
  const scene = await startScene(options);
  const url = await scene.site();
  await tab.goto(url);
  return { ...scene, url };
}
