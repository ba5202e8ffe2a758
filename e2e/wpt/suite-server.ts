// Serves a checkout as the suite's own server would, with the runner's scripts first in every page.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { extname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { INSECURE_HOST } from '../support/browsers.ts';
import { selfSigned } from '../../fixtures/certificate.ts';

const OWN_FILES = fileURLToPath(new URL('page', import.meta.url));
const OWN_PATH = /^\/(?:runner\/(.+)|resources\/(testdriver-vendor\.js|testharnessreport\.js))$/;
const ALIASES = { '/resources/WebIDLParser.js': '/resources/webidl2/lib/webidl2.js' };
const TYPES = { '.html': 'text/html', '.js': 'text/javascript' };

const scriptTag = (src) => `<script src="${src}"></script>`;

/** The page that runs a `.window.js` test. */
function wrap(path, source) {
  const meta = (key) =>
    [...source.matchAll(new RegExp(`^// META: ${key}=(.+)`, 'gm'))].map((match) => match[1]);
  const scripts = ['/resources/testharness.js', '/resources/testharnessreport.js', ...meta('script')];
  return [
    '<!doctype html>',
    ...meta('timeout').map((timeout) => `<meta name="timeout" content="${timeout}">`),
    ...scripts.map(scriptTag),
    '<div id="log"></div>',
    scriptTag(path),
  ].join('\n');
}

async function readHeaders(file) {
  const text = await readFile(`${file}.headers`, 'utf8').catch(() => '');
  return Object.fromEntries([...text.matchAll(/^([\w-]+):\s*(.+)$/gm)].map((match) => match.slice(1)));
}

/** Each page gets `head` and the script `user`. `currentId()` names the running test, and `call` answers its page. */
export async function serveSuite(checkout, { head, user, currentId, call }) {
  function withRunner(html) {
    const own = ['fake-bluetooth', user].map((name) => scriptTag(`/runner/${name}.js`));
    const tags = [head, `<script src="/runner/runner.js" data-test="${currentId()}"></script>`, ...own];
    return html.replace(/^\s*(<!doctype html>)?/i, (doctype) => doctype + tags.join(''));
  }

  async function read(path) {
    const own = OWN_PATH.exec(path);
    if (own) return readFile(join(OWN_FILES, own[1] ?? own[2]), 'utf8');
    if (path.endsWith('.window.html')) {
      const script = path.replace(/html$/, 'js');
      return withRunner(wrap(script, await read(script)));
    }
    let text = await readFile(join(checkout, ALIASES[path] ?? path), 'utf8');
    if (path.includes('.sub.'))
      text = text.replaceAll('{{domains[www]}}', '127.0.0.1').replaceAll('{{ports[https][0]}}', securePort);
    return path.endsWith('.html') ? withRunner(text) : text;
  }

  async function answer(request, response) {
    const path = new URL(request.url, 'http://suite').pathname;
    // Sandboxed pages have no origin to share with the server.
    response.setHeader('access-control-allow-origin', '*');
    if (path === '/runner/call') {
      const outcome = await json(request)
        .then(call)
        .then(
          (result) => ({ result }),
          (error) => ({ error: String(error) }),
        );
      return response.end(JSON.stringify(outcome));
    }
    const body = await read(path).catch(() => undefined);
    response.setHeader('content-type', `${TYPES[extname(path)] ?? 'text/plain'}; charset=utf-8`);
    // A page carries its own test's id.
    response.setHeader('cache-control', path.endsWith('.html') ? 'no-store' : 'max-age=3600');
    response.writeHead(body === undefined ? 404 : 200, await readHeaders(join(checkout, path))).end(body);
  }

  const servers = [createServer(answer), createSecureServer(selfSigned(), answer)];
  await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  const [plainPort, securePort] = servers.map((server) => server.address().port);

  return {
    urlOf(file) {
      const origin = file.includes('.https.')
        ? `https://localhost:${securePort}`
        : `http://${INSECURE_HOST}:${plainPort}`;
      return `${origin}/bluetooth/${file.replace(/\.js$/, '.html')}`;
    },
    close: () => servers.forEach((server) => server.close().closeAllConnections()),
  };
}
