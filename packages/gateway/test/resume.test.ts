import { CloseCode } from '@gattway/protocol';
import { describe, expect, it } from 'vitest';
import { RawClient, outcome } from '../../../fixtures/raw-client.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { DATA, EXTRA, STREAM, bytes, firstBytes, gadget, range } from './gadget.ts';

const origin = 'https://shop.example';

async function streaming({ token = {}, ...stackOptions } = {}) {
  const stack = await startStack({ devices: [gadget()], ...stackOptions });
  const client = await stack.client({ subject: 'ada', ...token }, { origin, hello: { resumable: true } });
  const link = await client.connectTo('Gadget');
  await client.call('gatt.subscribe', link.at(STREAM));
  const device = stack.simulator.device('Gadget');
  const { session, secret } = client.welcome;
  return {
    stack,
    client,
    link,
    device,
    stream: device.characteristic(STREAM),
    async cut() {
      client.socket.terminate();
      await expect.poll(() => stack.gateway.stats().detachedSessions).toBe(1);
    },
    resume: ({ token, options, ...overrides } = {}) =>
      stack.client(
        { subject: 'ada', ...token },
        {
          origin,
          ...options,
          hello: { resume: { session, secret, received: client.received, ...overrides } },
        },
      ),
  };
}

const valuesOf = (client) =>
  firstBytes(client.all('gatt.value').map(({ value }) => Buffer.from(value, 'base64')));

describe('a resumed session', () => {
  it('is sent what it missed, once and in order, and told what arrived', async () => {
    const { client, link, stream, device, cut, resume } = await streaming();
    stream.notify([0]);
    await client.call('gatt.write', { ...link.at(DATA), value: bytes(9) });
    await cut();
    for (const i of range(100)) stream.notify([i + 1]);
    const resumed = await resume();
    await expect.poll(() => [...valuesOf(client), ...valuesOf(resumed)]).toEqual(range(101));
    // Open and choose, connect, subscribe, write.
    expect(resumed.welcome.received).toBe(5);
    expect(firstBytes(device.characteristic(DATA).writes)).toEqual([9]);
  });

  it('takes over from a socket that still looks open', async () => {
    const { client, link, resume } = await streaming();
    const resumed = await resume();
    expect(await client.closed).toBe(CloseCode.retry);
    expect(await outcome(resumed.call('gatt.read', link.at(DATA)))).toBe('accepted');
  });

  it('needs the secret, tenant, subject and origin, and wrong guesses do it no harm', async () => {
    const { stack, cut, resume } = await streaming();
    await stack.admin.tenants.create({ name: 'beta', devices: 'all' });
    await cut();
    for (const wrong of [
      { secret: 'guess' },
      { session: 'guess' },
      { token: { subject: 'bob' } },
      { token: { tenant: 'beta' } },
      { options: { origin: 'https://other.example' } },
    ]) {
      expect(await outcome(resume(wrong))).toBe('SessionLost');
    }
    expect(await outcome(resume())).toBe('accepted');
  });

  it.each([
    ['a narrower token', { token: { services: [EXTRA] } }],
    ['a count that cannot be true', { received: 1_000_000 }],
  ])('is replayed nothing on %s', async (_, overrides) => {
    const { stream, client, device, resume } = await streaming();
    const { received } = client;
    stream.notify([1]);
    await client.notified('gatt.value');
    expect(await outcome(resume({ received, ...overrides }))).toBe('SessionLost');
    await expect.poll(() => device.connected).toBe(false);
  });
});

describe('a session', () => {
  it.each([CloseCode.normal, CloseCode.goingAway])(
    'frees its devices at once on close code %i',
    async (code) => {
      const { client, device } = await streaming({ graceMs: 3_600_000 });
      client.socket.close(code);
      await expect.poll(() => device.connected).toBe(false);
    },
  );

  it('frees its devices when the grace ends', async () => {
    const { client, device, resume } = await streaming({ graceMs: 100 });
    client.socket.terminate();
    await expect.poll(() => device.connected).toBe(false);
    expect(await outcome(resume())).toBe('SessionLost');
  });

  it('is destroyed by a revocation while detached', async () => {
    const { stack, device, cut, resume } = await streaming();
    await cut();
    await stack.admin.tokens.revoke({ token: stack.gateway.sessions()[0].claims.tokenId });
    await expect.poll(() => device.connected).toBe(false);
    expect(await outcome(resume())).toBe('SessionLost');
  });

  describe('whose token expires', () => {
    function expire({ gateway }) {
      const [session] = gateway.sessions();
      // The very object that the server knows, as only time would change it.
      session.claims.expiresAt = Date.now();
    }

    it('ends if its client is awake', async () => {
      const { stack, client, device } = await streaming();
      expire(stack);
      expect(await client.ended()).toBe('TokenExpired');
      await expect.poll(() => device.connected).toBe(false);
    });

    it('waits for a fresh token if its client is asleep, and serves nothing meanwhile', async () => {
      const { stack, client, stream, resume } = await streaming();
      client.socket.pause();
      expire(stack);
      await expect.poll(() => stack.gateway.stats().detachedSessions).toBe(1);
      stream.notify([1]);
      const resumed = await resume();
      await expect.poll(() => valuesOf(resumed)).toEqual([1]);
      client.socket.resume();
      await client.closed;
      expect(valuesOf(client)).toEqual([]);
    });
  });

  it('is told when the gateway stops, and when the radio goes and returns', async () => {
    const { stack, client, link } = await streaming({ radio: { deadlines: { reopen: 10 } } });
    stack.simulator.unplug();
    expect(await link.lost()).toBe('Disconnected');
    stack.simulator.plugIn();
    await expect.poll(() => client.all('radio.state')).toEqual([{ state: 'absent' }, { state: 'ready' }]);
    await stack.server.close();
    expect(await client.ended()).toBe('GatewayStopping');
  });
});

describe('a slow reader', () => {
  it('loses advertisements, then its session, and costs another client nothing', async () => {
    const { stack, client, stream } = await streaming({ maxBacklogBytes: 64 * 1024, token: { scan: true } });
    stack.simulator.add(gadget('Beacon'));
    const other = await RawClient.start(stack.url, await stack.token({ scan: true }));
    const otherLink = await other.connectTo('Gadget');
    await other.call('gatt.subscribe', otherLink.at(STREAM));
    for (const scanner of [client, other])
      await scanner.call('scan.start', { scan: 0, keepRepeatedDevices: true });
    await client.notified('advertisement');
    let sent = 0;
    async function send(count) {
      for (let i = 0; i < count; i++) stream.notify([sent++ % 256]);
      await expect.poll(() => valuesOf(other).length).toBe(sent);
    }

    // This client never acknowledges anything.
    await send(100);
    await client.roundTrip();
    const [heard, heardByOther] = [client, other].map((scanner) => scanner.all('advertisement').length);
    await expect.poll(() => other.all('advertisement').length).toBeGreaterThan(heardByOther + 3);
    await client.roundTrip();
    expect(client.all('advertisement')).toHaveLength(heard);

    for (let i = 0; i < 5; i++) await send(100);
    expect(await client.ended()).toBe('SlowReader');
    const inOrder = range(sent).map((i) => i % 256);
    expect(valuesOf(client)).toEqual(inOrder.slice(0, valuesOf(client).length));
    expect(valuesOf(other)).toEqual(inOrder);
  });
});
