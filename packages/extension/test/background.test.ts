// The background over real sockets. Only the browser's own parts, its ports and its storage, are stood in for.
import { once } from 'node:events';
import { Session } from '@gattway/polyfill/client/session';
import { GattwayError, msgpackCodec, notification, request } from '@gattway/protocol';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { startTestHub } from '../../../fixtures/hub.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { errorForPage } from '../src/background/allowed.ts';
import { PagePort } from '../src/background/page-port.ts';
import { costOf } from '../src/port-messages.ts';
import { readSettings } from '../src/settings.ts';

vi.mock('../src/settings.ts');
vi.stubGlobal('WebSocket', WebSocket);
vi.stubGlobal('location', { origin: 'chrome-extension://gattway' });
vi.stubGlobal('addEventListener', () => {});
vi.stubGlobal('chrome', { runtime: { onConnect: { addListener() {} }, getPlatformInfo() {} } });
const { Pages } = await import('../src/background/pages.ts');
const { openGatewayClient } = await import('../src/gateway-client.ts');

const HELLO = request(0, 'session.hello', {});
let lastTab = 0;

/** Gives the means to open a frame's port. Nothing that a frame hears is confirmed or acknowledged. */
function startBackground(gateway?) {
  vi.mocked(readSettings).mockResolvedValue({ gateway, user: 'user', sitesOff: [], sites: [] });
  const pages = new Pages();
  return ({ origin = 'https://one.test', tabId = ++lastTab, incognito = false } = {}) => {
    let receive;
    const frame = {
      heard: [],
      /** Why the background ended the port. */
      ending: undefined,
      send(messages, socket = 1) {
        const data = Buffer.from(msgpackCodec.encode(messages)).toString('base64');
        receive({ text: JSON.stringify({ type: 'frame', socket, data }), hasGesture: false });
      },
    };
    pages.accept({
      sender: { origin, tab: { id: tabId, incognito } },
      onMessage: { addListener: (listener) => (receive = listener) },
      onDisconnect: { addListener: (listener) => onTestFinished((frame.close = listener)) },
      disconnect() {},
      postMessage(message) {
        if (typeof message === 'object') frame.ending = message.data.reason;
        if (typeof message !== 'string') return;
        frame.heard.push(...msgpackCodec.decode(Buffer.from(JSON.parse(message).data, 'base64')));
      },
    });
    return frame;
  };
}

async function startWithGateway() {
  const stack = await startStack({ devices: [] });
  return startBackground({ url: stack.url, token: await stack.token({ extension: true }) });
}

async function greet(frame) {
  frame.send(HELLO);
  await expect.poll(() => frame.heard).not.toEqual([]);
  return frame;
}

describe('limits', () => {
  it.each([
    ['tab', 16, (index) => ({ tabId: -1, origin: `https://${index}.test` })],
    ['site', 64, () => ({ origin: 'https://many.test' })],
  ])('a %s has %i frames at once', async (_, limit, sender) => {
    const open = startBackground();
    const frames = Array.from({ length: limit + 1 }, (_, index) => open(sender(index)));
    await expect.poll(() => frames.at(-1).ending).toBe('LimitExceeded');
    expect(frames.filter(({ ending }) => ending)).toHaveLength(1);
    await greet(open());

    frames[0].close();
    await new Promise(setImmediate);
    await greet(open(sender(limit)));
  });

  it.each(['http://one.test', 'http://localhost.one.test', 'null', 'file://', ''])(
    'the origin "%s" is not served',
    async (origin) => {
      const frame = startBackground()({ origin });
      await expect.poll(() => frame.ending).toBe('TokenForbids');
    },
  );

  it("a tab's new sessions are limited, through all of its frames", async () => {
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => vi.useRealTimers());
    const open = startBackground();
    const [first, second] = [open({ tabId: -2 }), open({ tabId: -2 })];
    for (let socket = 1; socket <= 64; socket++) first.send(HELLO, socket);
    await new Promise(setImmediate);
    second.send(HELLO);
    await new Promise(setImmediate);
    expect([first.ending, second.ending]).toEqual([undefined, 'RateLimited']);
    await greet(open());
  });

  it('a page that does not acknowledge what it is sent is ended, and no other', async () => {
    const open = await startWithGateway();
    const [frame, other] = [await greet(open()), await greet(open())];
    const calls = Array(250).fill(request('x'.repeat(64), 'refused', {}));
    for (let batch = 0; batch < 200 && !frame.ending; batch++) {
      frame.send(calls);
      await new Promise(setImmediate);
    }
    expect([frame.ending, other.ending]).toEqual(['SlowReader', undefined]);
  });

  it('a port that is not read falls behind, catches up, and in the end is closed', async () => {
    let confirm;
    const postMessage = vi.fn();
    const onMessage = { addListener: (listener) => (confirm = listener) };
    const runtimePort = { onMessage, onDisconnect: { addListener() {} }, postMessage, disconnect() {} };
    const closed = vi.fn();
    const port = new PagePort(runtimePort, Promise.resolve(), { closed });
    const sendMegabyte = () => port.send({ type: 'frame', socket: 1, data: 'x'.repeat(2 ** 20) });
    sendMegabyte();
    expect(port.isBehind).toBe(true);
    confirm(costOf(postMessage.mock.lastCall[0]));
    await expect.poll(() => port.isBehind).toBe(false);

    for (let sent = 0; sent < 15; sent++) sendMegabyte();
    expect(closed).not.toHaveBeenCalled();
    sendMegabyte();
    expect(closed).toHaveBeenCalledOnce();
    expect(postMessage.mock.lastCall[0].data.reason).toBe('SlowReader');
  });

  it('keeps no commands for a connection that is only asked for', async () => {
    const command = vi.spyOn(Session.prototype, 'command');
    onTestFinished(() => command.mockRestore());
    const frame = await greet((await startWithGateway())());
    frame.send([
      request(1, 'gatt.connect', { connection: 1, device: 'any' }),
      notification('gatt.command', { connection: 1, attribute: 1, value: new Uint8Array(512) }),
    ]);
    await expect.poll(() => frame.heard[1]?.error.data.reason).toBe('DeviceNotGranted');
    expect(command).not.toHaveBeenCalled();
  });
});

describe('what a page is told', () => {
  it("never holds a hub's name for the gateway, online, offline or unknown", async () => {
    const hub = await startTestHub();
    const stack = await hub.join('ward-3', { devices: [] });
    const token = await hub.token({ extension: true, gateway: 'ward-3' });
    const open = startBackground({ url: hub.url, token });
    const online = await greet(open());
    expect(online.heard[0].result.radio).toBe('ready');

    await stack.server.close();
    await hub.sees('ward-3', false);
    const offline = await greet(open());
    expect(offline.heard[0].params.error.data.reason).toBe('GatewayOffline');
    await hub.admin.gateways.delete({ gateway: 'ward-3' });
    const unknown = await greet(open());
    expect(JSON.stringify([online, offline, unknown])).not.toContain('ward-3');
  });

  it.each([
    ['no subject', 0, undefined],
    ['a subject', 1, 'ada'],
  ])(
    "in a private window, with a token that has %s, holds %i of its site's devices",
    async (_, count, subject) => {
      const stack = await startStack();
      const claims = { extension: true, subject };
      const chooser = await stack.client(claims, { hello: { origin: 'https://one.test', user: 'user' } });
      await chooser.choose('HMSoft');
      const open = startBackground({ url: stack.url, token: await stack.token(claims) });
      const countDevices = async (incognito) => {
        const frame = await greet(open({ incognito }));
        frame.send(request(1, 'device.list', {}));
        await expect.poll(() => frame.heard.at(-1).id).toBe(1);
        return frame.heard.at(-1).result.length;
      };
      expect([await countDevices(false), await countDevices(true)]).toEqual([1, count]);
    },
  );

  it("never holds the radio that a device's bond needs", () => {
    const text = "The device's bond works only through the radio attic (00:11:22:33:44:55).";
    const shown = errorForPage(new GattwayError('ConnectFailed', text));
    expect(shown.reason).toBe('ConnectFailed');
    expect(shown.message).not.toMatch(/attic|00:11/);
  });
});

it('a gateway that stops before it reads the hello is not taken for an old one', async () => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close());
  const error = new GattwayError('GatewayStopping', 'The server is stopping.').toWire();
  server.on('connection', (socket) =>
    socket.send(msgpackCodec.encode(notification('session.ended', { error }))),
  );
  await once(server, 'listening');
  const gateway = { url: `ws://127.0.0.1:${server.address().port}`, token: 'token' };
  const session = openGatewayClient({ gateway }, 'https://one.test').session();
  await expect(session.ready).rejects.toMatchObject({ reason: 'GatewayStopping' });
});
