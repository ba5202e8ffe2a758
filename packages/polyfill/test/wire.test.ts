// What the client puts on the wire, and how it takes what a real gateway cannot be made to send.
import { once } from 'node:events';
import { canonicalUuid, GattwayError, msgpackCodec, notification, success } from '@gattway/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { connect, DATA, next, open, outcome, range, recordStates, SERVICE } from './support.ts';

const access = { expiresInMs: 3_600_000, readOnly: false, scan: false, exemptions: [] };
const data = { id: 2, uuid: canonicalUuid(DATA), properties: 0x06, descriptors: [] };
const service = { id: 1, uuid: canonicalUuid(SERVICE), primary: true, includes: [], characteristics: [data] };

/** A client that is connected to the one device of a scripted gateway. */
async function startScripted(token = 'unchecked') {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  onTestFinished(() => server.close());
  const gateway = {
    frames: [],
    results: {
      'session.hello': { session: 's', secret: 's', received: 0, graceMs: 30_000, radio: 'ready', access },
      'device.list': [{ id: 'device' }],
      'gatt.connect': { mtu: 23, window: 600 },
    },
    paramsOf: (method) =>
      gateway.frames
        .flat()
        .filter((each) => each.method === method)
        .map(({ params }) => params),
  };
  server.on('connection', (socket) => {
    gateway.send = (messages) => socket.send(msgpackCodec.encode(messages));
    socket.on('message', (frame) => {
      gateway.frames.push(msgpackCodec.decode(frame));
      for (const { id, method, params } of gateway.frames.at(-1)) {
        if (id !== undefined && method in gateway.results) gateway.send(success(id, gateway.results[method]));
        if (method !== 'gatt.connect') continue;
        gateway.tell = (name, rest) =>
          gateway.send(notification(name, { connection: params.connection, ...rest }));
        gateway.tell('gatt.services', { services: [service] });
      }
    });
  });
  const bluetooth = open({ url: `http://127.0.0.1:${server.address().port}`, token });
  const [device] = await bluetooth.getDevices();
  return { gateway, bluetooth, ...(await connect(device)) };
}

test('unknown notifications are ignored but counted, and acknowledged together', async () => {
  const { gateway, gatt } = await startScripted();
  gateway.send(range(250).map(() => notification('later.release', {})));
  await expect.poll(() => gateway.paramsOf('session.ack').at(-1)).toEqual({ received: 253 });
  expect(gateway.paramsOf('session.ack').length).toBeLessThan(25);
  expect(gateway.paramsOf('session.ping')[0].roundTripMs).toBeGreaterThan(0);
  expect(gatt.connected).toBe(true);
});

test('an awaited write loop shares frames, and stops at the credit until more comes', async () => {
  const { gateway, data } = await startScripted();
  const before = gateway.frames.length;
  let accepted = 0;
  const loop = (async () => {
    for (; accepted < 700; accepted++) await data.writeValueWithoutResponse(Uint8Array.of(1));
  })();
  await expect.poll(() => gateway.paramsOf('gatt.command').length).toBe(600);
  expect(accepted).toBe(600);
  expect(gateway.frames.length - before).toBeLessThan(10);
  gateway.tell('gatt.credit', { completed: 600, window: 100 });
  await loop;
});

test('a lone write resolves in a later task, and is not overtaken by the writes after it', async () => {
  const { data } = await startScripted();
  const order = [];
  setImmediate(() => order.push('task'));
  const write = (byte) => data.writeValueWithoutResponse(Uint8Array.of(byte)).then(() => order.push(byte));
  await Promise.all([write(1).then(() => write(3)), write(2)]);
  expect(order).toEqual(['task', 1, 2, 3]);
  expect(data.value.getUint8(0)).toBe(3);
});

test('a service whose content changes fires servicechanged, and names what is gone', async () => {
  const { gateway, bluetooth, service: found, data } = await startScripted();
  gateway.tell('gatt.services', { services: [{ ...service, characteristics: [] }] });
  expect((await next(bluetooth, 'servicechanged')).target).toBe(found);
  expect(await outcome(data.readValue())).toBe('InvalidStateError: GATT Characteristic no longer exists.');
});

test('an expiry that is read late is answered with a resume on a fresh token', async () => {
  let tokens = 0;
  const { gateway, bluetooth, gatt } = await startScripted(() => `token-${++tokens}`);
  const states = recordStates(bluetooth);
  gateway.results['session.hello'].received = 2;
  gateway.send(
    notification('session.ended', { error: new GattwayError('TokenExpired', 'Expired.').toWire() }),
  );
  await expect.poll(() => states).toEqual(['reconnecting', 'connected']);
  expect(gateway.paramsOf('session.hello')[1]).toMatchObject({ token: 'token-2', resume: { received: 3 } });
  expect(gatt.connected).toBe(true);
});

test('a malformed message ends the session visibly', async () => {
  const { gateway, bluetooth, data } = await startScripted();
  const read = outcome(data.readValue());
  gateway.tell('gatt.value', { attribute: 2, value: 7 });
  expect(await read).toMatch(/^NetworkError/);
  expect(bluetooth.gattway.error.message).toMatch(/^The gateway broke the protocol. value/);
});
