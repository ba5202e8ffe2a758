import {
  CLIENT_NOTIFICATION_PARAMS,
  CloseCode,
  LIMITS,
  REQUEST_PARAMS,
  notification,
  request,
} from '@gattway/protocol';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { outcome } from '../../../fixtures/raw-client.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { DATA, HANGING, gadget, range } from './gadget.ts';

it('answers a bad request and carries on', async () => {
  const client = await (await startStack({ devices: [] })).client();
  const filters = Array(LIMITS.filters + 1).fill({ name: 'a' });
  expect(await outcome(client.call('constructor'))).toBe('MethodNotFound');
  expect(await outcome(client.call('session.hello', { token: 'x' }))).toBe('InvalidRequest');
  await expect(client.call('chooser.open', { chooser: 1, filters })).rejects.toThrow(
    'filters: Expected a list of 1 to',
  );
  client.notify('of.a.later.release');
  expect(await client.call('device.list')).toEqual([]);
});

it.each([
  ['ParseError', '{'],
  ['InvalidRequest', '{"method":"device.list"}'],
  ['InvalidRequest', '{"jsonrpc":"2.0","method":"device.list","id":null}'],
  ['InvalidRequest', JSON.stringify(notification('gatt.write', {}))],
  ['InvalidParams', JSON.stringify(notification('gatt.command', { connection: 1 }))],
  ['LimitExceeded', JSON.stringify(Array(LIMITS.batchLength + 1).fill(notification('x', {})))],
  ['LimitExceeded', '['.repeat(100_000)],
])('ends a session with %s when there is no request to answer', async (reason, frame) => {
  const client = await (await startStack({ devices: [] })).client();
  client.socket.send(frame);
  expect([await client.ended(), await client.closed]).toEqual([reason, CloseCode.ended]);
});

it('bounds the choosers of a session, and refuses an id in use', async () => {
  const client = await (await startStack({ devices: [] })).client();
  const open = (chooser) => outcome(client.call('chooser.open', { chooser }));
  const outcomes = await Promise.all([0, ...range(LIMITS.choosersPerSession + 1)].map(open));
  expect(outcomes.filter((result) => result !== 'accepted')).toEqual(['IdInUse', 'LimitExceeded']);
});

it("bounds the filters that a tenant's choosers and scans hold together, and counts no other tenant's", async () => {
  const stack = await startStack({ devices: [] });
  await stack.admin.tenants.create({ name: 'other', devices: 'all' });
  const filters = range(256).map(() => ({
    services: Array(20).fill('0000a000-0000-1000-8000-00805f9b34fb'),
  }));
  const clients = await Promise.all(range(3).map(() => stack.client({ scan: true })));
  const outcomes = [];
  for (const client of clients) {
    for (const scan of range(16)) outcomes.push(await outcome(client.call('scan.start', { scan, filters })));
  }
  expect([...new Set(outcomes)]).toEqual(['accepted', 'QuotaExceeded']);
  const open = (client) => outcome(client.call('chooser.open', { chooser: 1, filters }));
  expect(await open(clients[2])).toBe('QuotaExceeded');
  expect(await open(await stack.client({ tenant: 'other' }))).toBe('accepted');
  clients[0].socket.close(1000);
  await expect.poll(() => open(clients[2])).toBe('accepted');
});

it('bounds the requests in flight, and still lets the client disconnect', async () => {
  const client = await (await startStack({ devices: [gadget()] })).client();
  const link = await client.connectTo('Gadget');
  const hanging = link.at(HANGING);
  const reads = range(LIMITS.requestsInFlight).map((i) => `read ${i}`);
  for (const id of reads) client.send(request(id, 'gatt.read', hanging));
  expect(await outcome(client.call('gatt.read', hanging))).toBe('LimitExceeded');
  await client.call('gatt.disconnect', { connection: link.connection });
  for (const id of reads) expect(await outcome(client.reply(id))).toBe('Disconnected');
});

it('ends a session that floods it with messages that no quota pays for', async () => {
  const client = await (await startStack({ devices: [] })).client();
  const batch = JSON.stringify(Array(LIMITS.batchLength).fill(notification('x', {})));
  for (let i = 0; i < 400; i++) client.socket.send(batch);
  expect(await client.ended()).toBe('RateLimited');
});

it('answers any sequence of well-formed calls without an internal error, and leaks nothing', async () => {
  const stack = await startStack({ devices: [gadget()] });
  const { id } = await (await stack.client({ subject: 'ada' })).choose('Gadget');
  const small = fc.nat(2);
  const params = fc.record({
    connection: small,
    chooser: small,
    scan: small,
    attribute: fc.constantFrom(0, 1, 2, 3, 4, 5, 6, 7, 8, 9),
    device: fc.constantFrom(id, id, 'other'),
    value: fc.uint8Array(),
    allServices: fc.constant(true),
  });
  const methods = Object.keys({ ...REQUEST_PARAMS, ...CLIENT_NOTIFICATION_PARAMS }).filter(
    (method) => !/^session|forget/.test(method),
  );
  const calls = fc.array(fc.tuple(fc.constantFrom(...methods), params, fc.boolean()), {
    minLength: 40,
    maxLength: 60,
  });
  await fc.assert(
    fc.asyncProperty(calls, async (sequence) => {
      const client = await stack.client({ subject: 'ada', scan: true });
      const outcomes = [];
      for (const [method, values, wait] of sequence) {
        if (method === 'gatt.command') client.notify(method, values);
        else outcomes.push(outcome(client.call(method, values)));
        if (wait) await client.roundTrip();
      }
      for (const connection of range(3)) await client.call('gatt.disconnect', { connection });
      expect(await Promise.all(outcomes)).not.toContain('InternalError');
      client.socket.terminate();
    }),
    { seed: 4, numRuns: 15 },
  );
  await expect.poll(() => stack.gateway.stats()).toMatchObject({ sessions: 1, links: 0, scanListeners: 0 });
  const client = await stack.client();
  expect(await outcome(client.call('gatt.read', (await client.connectTo('Gadget')).at(DATA)))).toBe(
    'accepted',
  );
});
