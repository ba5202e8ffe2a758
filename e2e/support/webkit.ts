// WebKitGTK over plain WebDriver, since Playwright drives only its own build of WebKit.
import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { COMMAND_MS, pageMethods, START_MS, startGroup } from './webdriver.ts';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return server.address().port;
}

/** WebKit has no setting that maps a host name, so a proxy leads that one name to loopback. */
function createProxy(host) {
  return createServer((request, response) => {
    const { hostname, port, pathname, search } = new URL(request.url);
    if (hostname !== host) return void response.writeHead(502).end();
    const target = { host: '127.0.0.1', port, path: pathname + search, headers: request.headers };
    const upstream = forward(target, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(upstream.on('error', () => response.destroy()));
  });
}

async function startDriver() {
  const probe = createServer();
  const port = await listen(probe);
  await once(probe.close(), 'close');
  const args = ['-a', 'WebKitWebDriver', '--host=127.0.0.1', `--port=${port}`];
  const env = { ...process.env, WEBKIT_DISABLE_COMPOSITING_MODE: '1' };
  const { child, stop, orStop } = startGroup('xvfb-run', args, { stdio: 'ignore', env });

  const url = `http://127.0.0.1:${port}`;
  const deadline = Date.now() + START_MS;
  while (!(await fetch(`${url}/status`).catch(() => undefined))) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await stop();
      throw new Error('WebKitWebDriver did not start under xvfb-run.');
    }
    await sleep(100);
  }
  return { url, stop, orStop };
}

async function send(method, url, body) {
  const signal = AbortSignal.timeout(COMMAND_MS);
  const response = await fetch(url, { method, body: JSON.stringify(body), signal });
  const { value } = await response.json();
  if (!response.ok) throw new Error(`WebDriver: ${value.error}: ${value.message}`);
  return value;
}

export async function launchWebKit(insecureHost) {
  const proxy = createProxy(insecureHost);
  const httpProxy = `127.0.0.1:${await listen(proxy)}`;
  const driver = await startDriver();
  const alwaysMatch = {
    acceptInsecureCerts: true,
    proxy: { proxyType: 'manual', httpProxy, noProxy: ['127.0.0.1', 'localhost'] },
  };
  const { sessionId, capabilities } = await driver.orStop(
    send('POST', `${driver.url}/session`, { capabilities: { alwaysMatch } }),
  );
  const session = `${driver.url}/session/${sessionId}`;
  const post = (path, body) => send('POST', session + path, body);
  const evaluate = (expression) =>
    post('/execute/async', { script: `${expression}.then(arguments[0])`, args: [] });

  return {
    ...pageMethods(evaluate, (actions) => post('/actions', { actions })),
    version: capabilities.browserVersion,
    goto: (url) => post('/url', { url }),
    async closeTab() {
      const { handle } = await post('/window/new', { type: 'tab' });
      await send('DELETE', `${session}/window`);
      await post('/window', { handle });
    },
    async quit() {
      await send('DELETE', session).finally(driver.stop);
      proxy.close();
    },
  };
}
