import { canonicalUuid, msgpackCodec, notification, request } from '@gattway/protocol';
import { describe, expect, it } from 'vitest';
import { outcome } from '../../../fixtures/raw-client.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { DATA, EXTRA, MAIN, REFUSING, SECRET, STREAM, bytes, firstBytes, gadget, range } from './gadget.ts';

async function connected(definition = gadget(), clientOptions = {}) {
  const stack = await startStack({ devices: [definition] });
  const client = await stack.client({}, clientOptions);
  return { stack, client, device: stack.simulator.device('Gadget'), link: await client.connectTo('Gadget') };
}

const command = (link, ...value) =>
  notification('gatt.command', { ...link.at(DATA), value: bytes(...value) });

describe('operations', () => {
  it('carry 512 bytes both ways in MessagePack too', async () => {
    const { client, link } = await connected(gadget(), { codec: msgpackCodec });
    const value = Uint8Array.from(range(512));
    await client.call('gatt.write', { ...link.at(DATA), value });
    expect(Uint8Array.from((await client.call('gatt.read', link.at(DATA))).value)).toEqual(value);
  });

  it("are refused with the device's own code, or before they reach it", async () => {
    const { client, link, device } = await connected(gadget('Gadget', { mtu: 23 }));
    const write = (length, mode) =>
      client.call('gatt.write', { ...link.at(DATA), value: new Uint8Array(length), mode });
    await expect(client.call('gatt.read', link.at(REFUSING))).rejects.toMatchObject({
      reason: 'AttError',
      att: 0x81,
    });
    expect(await outcome(write(513, 'with-response'))).toBe('ValueTooLong');
    expect(await outcome(write(21, 'without-response'))).toBe('ValueTooLong');
    expect(await outcome(client.call('gatt.subscribe', link.at(DATA)))).toBe('NotSupported');
    expect(device.characteristic(DATA).writes).toEqual([]);
  });

  it('are answered before the values that they set off', async () => {
    const characteristics = [
      { uuid: STREAM, onSubscribe: (stream) => void stream.notify([1]) },
      { uuid: DATA, value: [0] },
    ];
    const { client, link } = await connected(
      gadget('Gadget', { services: [{ uuid: MAIN, characteristics }] }),
    );
    const before = client.messages.length;
    await client.call('gatt.subscribe', link.at(STREAM));
    await client.notified('gatt.value');
    expect(client.messages.slice(before).map(({ method }) => method ?? 'reply')).toEqual([
      'reply',
      'gatt.value',
    ]);
  });

  it('are audited by count, never by value', async () => {
    const { stack, client, link } = await connected();
    for (let i = 0; i < 5; i++)
      await client.call('gatt.write', { ...link.at(DATA), value: Buffer.from('hunter2') });
    await client.call('gatt.disconnect', { connection: link.connection });
    const events = await stack.admin.audit.list();
    const writes = events.filter(({ attribute }) => attribute === canonicalUuid(DATA));
    expect(writes.reduce((sum, { count }) => sum + count, 0)).toBe(5);
    expect(new Set(events.map(({ action }) => action))).toEqual(
      new Set(['grant', 'connect', 'write', 'disconnect']),
    );
    expect(JSON.stringify(events)).not.toMatch(/hunter2|aHVudGVyMg/);
  });
});

describe('connecting', () => {
  it('is aborted by a disconnect, which frees the radio', async () => {
    const stack = await startStack({ devices: [gadget()] });
    const client = await stack.client();
    const { id } = await client.choose('Gadget');
    stack.simulator.device('Gadget').inRange = false;
    const attempt = outcome(client.call('gatt.connect', { connection: 1, device: id }));
    await expect.poll(() => stack.simulator.connecting).toBe(true);
    await client.call('gatt.disconnect', { connection: 1 });
    expect(await attempt).toBe('Aborted');
    await expect.poll(() => [stack.simulator.connecting, stack.gateway.stats().links]).toEqual([false, 0]);
  });

  it.each([0, 1, 3, 6])(
    'ends cleanly when the device goes after %i packets, and then works',
    async (after) => {
      const stack = await startStack({ devices: [gadget()] });
      const client = await stack.client();
      const device = await client.choose('Gadget');
      stack.simulator.device('Gadget').dropLink({ after });
      const result = await outcome(client.call('gatt.connect', { connection: 0, device: device.id }));
      if (result === 'accepted') {
        await expect
          .poll(() => client.all('gatt.disconnected').length + client.all('gatt.services').length)
          .toBe(1);
      }
      expect(await outcome(client.call('gatt.read', (await client.connect(device)).at(DATA)))).toBe(
        'accepted',
      );
    },
  );

  it("reads the device's table anew each time", async () => {
    const { client, link, device } = await connected();
    await client.call('gatt.disconnect', { connection: link.connection });
    await expect.poll(() => device.connected).toBe(false);
    device.removeService(EXTRA);
    expect((await client.connect(link.device)).services.map(({ uuid }) => uuid)).not.toContain(EXTRA);
  });
});

describe('after Service Changed', () => {
  it('survivors keep ids and subscriptions, and an old id never reaches what took its handle', async () => {
    const { client, link, device } = await connected();
    const [secret, stream] = [link.at(SECRET), link.at(STREAM)];
    await client.call('gatt.subscribe', stream);
    device.removeService(EXTRA);
    device.addService({ uuid: 0xc000, characteristics: [{ uuid: 0xc001, value: [1] }] });
    await client.notified('gatt.services', ({ services }) =>
      services.some(({ uuid }) => uuid === canonicalUuid(0xc000)),
    );

    expect(await outcome(client.call('gatt.read', secret))).toBe('UnknownAttribute');
    expect(await client.call('gatt.read', link.at(0xc001))).toEqual({ value: 'AQ==' });
    device.characteristic(STREAM).notify([5]);
    expect(await client.notified('gatt.value')).toEqual({ ...stream, value: 'BQ==' });
  });
});

describe('pipelined writes', () => {
  it('keep their order with requests, and earn credit', async () => {
    const { client, link, device } = await connected();
    const write = request('write', 'gatt.write', {
      ...link.at(DATA),
      value: bytes(2),
      mode: 'with-response',
    });
    client.send([command(link, 1), write, command(link, 3), request('read', 'gatt.read', link.at(DATA))]);
    expect(await client.reply('read')).toEqual({ value: 'Aw==' });
    expect(firstBytes(device.characteristic(DATA).writes)).toEqual([1, 2, 3]);
    await client.notified('gatt.credit', ({ completed }) => completed === 2);
  });

  it.each(['gatt.disconnect', 'session.close'])('are delivered before %s takes effect', async (method) => {
    const { client, link, device } = await connected();
    device.stalled = true;
    const { connection } = link;
    const ending = method === 'session.close' ? notification(method, {}) : request(1, method, { connection });
    client.send([...range(link.window).map((i) => command(link, i)), ending]);
    await (method === 'session.close' ? client.closed : client.roundTrip());
    device.stalled = false;
    await expect.poll(() => device.connected).toBe(false);
    expect(firstBytes(device.characteristic(DATA).writes)).toEqual(range(link.window));
  });

  it('end the connection at the first that cannot be delivered, and none behind it is sent', async () => {
    const { client, link, device } = await connected(gadget('Gadget', { mtu: 23 }));
    client.send([command(link, ...range(21)), command(link, 2)]);
    expect(await link.lost()).toBe('ValueTooLong');
    await expect.poll(() => device.connected).toBe(false);
    expect(device.characteristic(DATA).writes).toEqual([]);
  });

  it('end the connection when they overdraw the credit', async () => {
    const { client, link, device } = await connected();
    // A batch is taken in slices, between which a device that keeps up would earn more credit.
    device.stalled = true;
    client.send(range(200).map((i) => command(link, i)));
    expect(await link.lost()).toBe('LimitExceeded');
  });
});
