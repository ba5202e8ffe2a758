import { once } from 'node:events';
import { jsonCodec, LIMITS, msgpackCodec, request } from '@gattway/protocol';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { startRelay } from '../../../fixtures/relay.ts';
import { Clients } from '../src/clients.ts';
import {
  apiClient,
  inSeconds,
  jwt,
  RawClient,
  signingKey,
  startStack,
  tryToken,
} from '../../../fixtures/admin.ts';

const start = (options = {}) => startStack({ devices: [], ...options });
const from = (address) => ({ headers: { 'x-forwarded-for': address } });

async function handshake(stack, path, subprotocols) {
  const socket = new WebSocket(stack.url.replace('http', 'ws') + path, subprotocols);
  onTestFinished(() => socket.terminate());
  return once(socket, 'open').then(
    () => socket.protocol,
    (error) => error.message,
  );
}

async function openSockets(stack) {
  const { key } = await stack.admin.keys.create({ kind: 'operator' });
  return Number(/^gattway_sockets (\d+)/m.exec((await apiClient(stack, key)('GET /metrics')).body)[1]);
}

describe('the handshake', () => {
  it('picks a subprotocol, and refuses a client that offers none of ours or another path', async () => {
    const stack = await start();
    const [json, msgpack] = [jsonCodec.subprotocol, msgpackCodec.subprotocol];
    expect(await handshake(stack, '/v1/rpc', ['gattway.v9', json])).toBe(json);
    expect(await handshake(stack, '/v1/rpc?x=1', [json, msgpack])).toBe(msgpack);
    expect(await handshake(stack, '/v1/rpc', ['gattway.v9'])).toContain('400');
    expect(await handshake(stack, '/elsewhere', [json])).toContain('404');
    expect(await tryToken(stack, await stack.token(), { codec: msgpackCodec })).toBe('accepted');
  });
});

describe('before authentication', () => {
  it.each([
    ['another method', JSON.stringify(request(7, 'device.list', {})), 7, 'HelloRequired'],
    ['a hello without an id', '{"jsonrpc":"2.0","method":"session.hello"}', null, 'HelloRequired'],
    ['a hello without a token', JSON.stringify(request(7, 'session.hello', {})), 7, 'InvalidParams'],
    ['text that is not JSON', '{', null, 'ParseError'],
    ['something that is no message', '42', null, 'InvalidRequest'],
    ['deep nesting', '['.repeat(1000), null, 'LimitExceeded'],
    ['a long batch', JSON.stringify(Array(1000).fill(0)), null, 'LimitExceeded'],
  ])('%s is answered with an error, and the socket closed', async (_, frame, id, reason) => {
    const client = await RawClient.open((await start()).url);
    client.socket.send(frame);
    expect(await client.closed).toBe(4000);
    expect(client.messages).toMatchObject([{ id, error: { data: { reason } } }]);
  });

  it('a long first frame is refused, finished or not', async () => {
    const stack = await start();
    for (const fin of [true, false]) {
      const client = await RawClient.open(stack.url);
      client.socket.send('x'.repeat(40_000), { fin });
      expect(await client.ended()).toBe('LimitExceeded');
    }
  });

  it('a silent socket is closed at the deadline, and an admitted one is not', async () => {
    const stack = await start({ limits: { helloMs: 500 } });
    const admitted = await stack.client();
    const silent = await RawClient.open(stack.url);
    expect(await silent.ended()).toBe('HelloRequired');
    expect(await silent.closed).toBe(4000);
    expect(await admitted.call('device.list')).toEqual([]);
  });

  it('frames sent right behind the hello are all served, in order', async () => {
    const stack = await start();
    const client = await RawClient.open(stack.url);
    client.send(request('hello', 'session.hello', { token: await stack.token() }));
    const ids = Array.from({ length: 200 }, (_, i) => i);
    for (const id of ids) client.send(request(id, 'device.list', { padding: 'x'.repeat(2000) }));
    await client.reply(199);
    expect(client.messages.filter((message) => message.result).map(({ id }) => id)).toEqual([
      'hello',
      ...ids,
    ]);
  });

  it('frames sent behind a refused hello are not served', async () => {
    const client = await RawClient.open((await start()).url);
    client.send(request(1, 'session.hello', { token: 'junk' }));
    client.send(request(2, 'device.list', {}));
    expect(await client.closed).toBe(4000);
    expect(client.messages.map(({ id }) => id)).toEqual([1]);
  });

  it('a client that leaves right behind its hello leaves no session', async () => {
    const stack = await start();
    const client = await RawClient.open(stack.url);
    client.send(request(1, 'session.hello', { token: await stack.token(), resumable: true }));
    client.socket.close(1000);
    await client.closed;
    await expect.poll(() => openSockets(stack)).toBe(0);
    await stack.client();
    await expect.poll(() => stack.gateway.sessions().length).toBe(1);
  });

  it('idle sockets make way for a real client, first those of its own address', async () => {
    const limits = { waitingSockets: 3, waitingSocketsPerAddress: 2 };
    const stack = await start({ limits, trustedProxies: ['127.0.0.1'] });
    const idle = [];
    for (const address of ['192.0.2.1', '192.0.2.2', '192.0.2.2']) {
      idle.push(await RawClient.open(stack.url, from(address)));
    }
    await stack.client({}, from('192.0.2.2'));
    expect(await idle[1].ended()).toBe('LimitExceeded');
    expect(idle[0].messages).toEqual([]);

    await RawClient.open(stack.url, from('192.0.2.3'));
    await stack.client({}, from('192.0.2.4'));
    expect(await idle[0].ended()).toBe('LimitExceeded');
    expect(idle[2].messages).toEqual([]);
  });
});

describe('failed attempts', () => {
  const limits = { failuresPerMinute: 2 };

  it('are cut short for an address, whose valid and merely expired tokens fare as before', async () => {
    const stack = await start({ limits });
    const expired = jwt(await signingKey(stack), { exp: inSeconds(-5) });
    const outcomes = [];
    for (const token of [expired, expired, expired, 'a', 'b', 'c', expired, await stack.token()]) {
      outcomes.push(await tryToken(stack, token));
    }
    expect(outcomes).toEqual([
      ...Array(3).fill('TokenExpired'),
      ...Array(2).fill('TokenMalformed'),
      'TooManyAttempts',
      'TokenExpired',
      'accepted',
    ]);
  });

  it.each([
    [[], 'TooManyAttempts'],
    [['127.0.0.0/8'], 'TokenMalformed'],
  ])(
    'are told apart by X-Forwarded-For only behind a trusted proxy: %j',
    async (trustedProxies, expected) => {
      const stack = await start({ limits, trustedProxies });
      for (let i = 0; i < 2; i++) await tryToken(stack, 'junk', from('192.0.2.1'));
      expect(await tryToken(stack, 'junk', from('192.0.2.99, 192.0.2.1'))).toBe('TooManyAttempts');
      expect(await tryToken(stack, 'junk', from('192.0.2.2'))).toBe(expected);
    },
  );

  it.each([
    ['::ffff:192.0.2.1', '198.51.100.1', '192.0.2.1'],
    ['::ffff:10.0.0.1', '198.51.100.1', '198.51.100.1'],
    ['10.0.0.1', '192.0.2.9, 198.51.100.1:4711, 10.2.3.4', '198.51.100.1'],
    ['10.0.0.1', 'nonsense', '10.0.0.1'],
    ['10.0.0.1', undefined, '10.0.0.1'],
    ['::1', '[2001:DB8:0:7::5]:80', '2001:db8:0:7::/64'],
    ['2001:db8::1:2:3:4', undefined, '2001:db8:0:0::/64'],
    ['fe80::1%eth0', undefined, 'fe80:0:0:0::/64'],
  ])('from %s, forwarded for %s, count against %s', (remoteAddress, forwarded, expected) => {
    const incoming = { socket: { remoteAddress }, headers: { 'x-forwarded-for': forwarded } };
    expect(new Clients(['10.0.0.0/8', '::1'], 1).addressOf(incoming)).toBe(expected);
  });
});

describe('an admitted socket', () => {
  it('is closed with 1009 for a frame over the limit', async () => {
    const client = await (await start()).client();
    expect(await client.call('device.list', { padding: 'x'.repeat(LIMITS.frameBytes - 100) })).toEqual([]);
    client.socket.send('x'.repeat(LIMITS.frameBytes + 1));
    expect(await client.closed).toBe(1009);
  });

  it('is dropped when it is half open, while a quiet one that answers pings stays', async () => {
    const stack = await start({ limits: { heartbeatMs: 400 } });
    const relay = await startRelay(stack.url);
    onTestFinished(() => relay.close());
    const quiet = await stack.client();
    await RawClient.start(relay.url, await stack.token(), { hello: { resumable: true } });
    relay.blackHole();
    await expect.poll(() => stack.gateway.sessions().map(({ attached }) => attached)).toEqual([true, false]);
    expect(await quiet.call('device.list')).toEqual([]);
  });

  it("counts against the gateway's limit on sessions, whatever its tenant", async () => {
    const stack = await start({ maxSessions: 1 });
    await stack.admin.tenants.create({ name: 'gym' });
    await stack.client();
    expect(await tryToken(stack, await stack.token({ tenant: 'gym' }))).toBe('LimitExceeded');
  });

  it('has its pings answered', async () => {
    const { socket } = await (await start()).client();
    socket.ping('there?');
    expect(String((await once(socket, 'pong'))[0])).toBe('there?');
  });

  it('is dropped when it does not answer a close', async () => {
    const stack = await start({ limits: { closeMs: 50 } });
    const client = await stack.client();
    client.socket.pause();
    await stack.admin.sessions.end({ id: client.welcome.session });
    await expect.poll(() => openSockets(stack)).toBe(0);
  });

  it('is told when the server stops, which no silent socket delays', async () => {
    const stack = await start({ limits: { closeMs: 500 } });
    const client = await stack.client();
    (await RawClient.open(stack.url)).socket.pause();
    await stack.server.close();
    expect(await client.ended()).toBe('GatewayStopping');
  });
});
