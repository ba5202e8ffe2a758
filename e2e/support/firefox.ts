// Firefox over WebDriver BiDi. Playwright would give every page a user's activation as it loads.
import { EventEmitter, on, once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { WebSocket } from 'ws';
import { COMMAND_MS, pageMethods, START_MS, startGroup } from './webdriver.ts';

async function createProfile(localHosts) {
  const profile = await mkdtemp(join(tmpdir(), 'gattway-firefox-'));
  const preferences = {
    'browser.newtabpage.enabled': false,
    'dom.ipc.processPrelaunch.enabled': false,
    'network.dns.localDomains': localHosts.join(),
    // Otherwise a driven click does not reach a frame in another process.
    'remote.events.async.mouse.enabled': true,
  };
  const lines = Object.entries(preferences).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});`,
  );
  await writeFile(join(profile, 'user.js'), lines.join('\n'));
  return profile;
}

async function connect(stderr) {
  const signal = AbortSignal.timeout(START_MS);
  for await (const [line] of on(createInterface(stderr), 'line', { signal, close: ['close'] })) {
    const url = /WebDriver BiDi listening on (\S+)/.exec(line)?.[1];
    if (!url) continue;
    const socket = new WebSocket(`${url}/session`);
    await once(socket, 'open', { signal });
    return socket.on('error', () => {});
  }
  throw new Error('Firefox ended before it could be driven.');
}

function commandsOn(socket) {
  const replies = new EventEmitter();
  let lastId = 0;
  socket.on('message', (data) => {
    const reply = JSON.parse(data);
    replies.emit(`reply ${reply.id}`, reply);
  });
  return async (method, params) => {
    const id = ++lastId;
    socket.send(JSON.stringify({ id, method, params }));
    const [reply] = await once(replies, `reply ${id}`, { signal: AbortSignal.timeout(COMMAND_MS) });
    if (reply.error) throw new Error(`${method}: ${reply.error}: ${reply.message}`);
    return reply.result;
  };
}

/** `localHosts` are names for loopback. Gives BiDi's `send`, and a driver for any browsing context. */
export async function startFirefox(executable, localHosts) {
  const profile = await createProfile(localHosts);
  const args = ['--headless', '--no-remote', '--profile', profile, '--remote-debugging-port=0'];
  const { child, stop, orStop } = startGroup(executable, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const send = commandsOn(await orStop(connect(child.stderr)));
  const { capabilities } = await orStop(
    send('session.new', { capabilities: { alwaysMatch: { acceptInsecureCerts: true } } }),
  );

  function drive(context) {
    async function evaluate(expression) {
      const outcome = await send('script.evaluate', { expression, target: { context }, awaitPromise: true });
      if (outcome.exceptionDetails) throw new Error(outcome.exceptionDetails.text);
      return outcome.result.value;
    }
    return {
      ...pageMethods(evaluate, (actions) => send('input.performActions', { context, actions })),
      goto: (url) => send('browsingContext.navigate', { context, url, wait: 'complete' }),
      close: () => send('browsingContext.close', { context }),
    };
  }

  return {
    send,
    drive,
    version: capabilities.browserVersion,
    async quit() {
      await stop();
      await rm(profile, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

export async function launchFirefox(executable, insecureHost) {
  const { send, drive, version, quit } = await startFirefox(executable, [insecureHost]);
  const openTab = async () => drive((await send('browsingContext.create', { type: 'tab' })).context);
  const browser = {
    ...(await openTab()),
    version,
    quit,
    async closeTab() {
      await browser.close();
      Object.assign(browser, await openTab());
    },
  };
  return browser;
}
