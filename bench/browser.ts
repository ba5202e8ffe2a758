import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { WebSocketServer } from 'ws';
import { findChromium, setup } from '../e2e/support/chromium.ts';
import { createCalls } from './calls.ts';

const FLAGS = [
  '--headless',
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-extensions',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];
/** An isolated page has a clock of 5 µs, where others have 100 µs. */
const ISOLATION = {
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
};

/**
 * Opens programs/page.ts in Chromium, and gives `call(method, ...args)`. No debugger is attached: one is
 * told of every WebSocket frame, which would count against whichever contender sends the most.
 */
export async function openPage(rig) {
  setup();
  const entryPoints = [fileURLToPath(new URL('programs/page.ts', import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, write: false, format: 'esm' });
  const site = createServer(({ url }, response) => {
    const [type, body] =
      url === '/page.js'
        ? ['text/javascript', outputFiles[0].text]
        : ['text/html', '<!doctype html><script type="module" src="/page.js"></script>'];
    response.writeHead(200, { 'content-type': `${type}; charset=utf-8`, ...ISOLATION }).end(body);
  });
  const sockets = new WebSocketServer({ server: site });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  rig.onClose(() => site.close());

  const args = [
    ...FLAGS,
    `--user-data-dir=${await rig.directory()}`,
    `http://127.0.0.1:${site.address().port}/`,
  ];
  rig.adopt(spawn(findChromium(), args, { stdio: 'ignore' }));
  const [socket] = await once(sockets, 'connection', { signal: AbortSignal.timeout(60_000) });
  const calls = createCalls((message) => socket.send(JSON.stringify(message)));
  socket.on('message', (text) => calls.receive(JSON.parse(text)));
  socket.on('error', () => {}).on('close', () => calls.fail('The page closed'));
  return calls.call;
}
