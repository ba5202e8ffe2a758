import { rs232Adapter } from '@gattway/simulator';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openGattIp } from '../../../fixtures/gatt-ip-client.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { startStack } from '../../../fixtures/stack.ts';

const serial = (id) => `5027000${id}-DF25-45B0-8AD9-B27CEBA6622F`;
const probe = {
  name: 'Probe',
  advertising: {
    services: [0x180f, 0x12345678],
    manufacturerData: [{ company: 0x59, data: [0xab] }],
    serviceData: [{ service: 0x180f, data: [0x64] }],
    txPower: 4,
    rssi: -50,
  },
  services: [
    {
      uuid: 0x180f,
      characteristics: [
        {
          uuid: 0x2a19,
          value: [0x5a],
          onSubscribe: (level) => void level.notify([0x0b]),
          descriptors: [{ uuid: 0x2901, value: 'a' }],
        },
        { uuid: 0x2a1a, onRead: () => new Promise(() => {}) },
        { uuid: 0x2a25, value: 'serial' },
      ],
    },
    { uuid: 0x180f, characteristics: [{ uuid: 0x2a19, value: [1] }] },
  ],
};

/** Each gives the `front` that clients come to, and the `stack` that holds the devices. */
const PLACES = {
  async 'a gateway'(devices) {
    const stack = await startStack({ devices, gattIp: true });
    return { front: stack, stack };
  },
  async 'a hub'(devices) {
    const front = await startTestHub({ gattIp: true });
    return { front, stack: await front.join('pi', { devices }) };
  },
};

async function start(place, tokenOptions = {}) {
  const { front, stack } = await PLACES[place]([rs232Adapter(), probe]);
  const client = await openGattIp(front.url);
  const token = await front.token({ scan: true, ...tokenOptions });
  return { front, stack, client, token, opened: await client.call('opn', { dat: token }) };
}

it('pairs by Just Works, and declines a passkey at once', async () => {
  const characteristics = ['encrypted', 'authenticated'].map((security, i) => ({
    uuid: 0xff01 + i,
    properties: ['write'],
    security,
  }));
  const lock = {
    name: 'Lock',
    pairing: { method: 'passkey' },
    services: [{ uuid: 0xff00, characteristics }],
  };
  const stack = await startStack({ devices: [lock], gattIp: true });
  const client = await openGattIp(stack.url);
  await client.call('opn', { dat: await stack.token({ scan: true }) });
  const { bb } = await client.connect('Lock');
  const write = (bi) => client.call('aq', { bb, be: 'FF00', bi, bp: '01' });
  expect((await write('FF01')).error).toBeUndefined();
  expect((await write('FF02')).error.message).toContain('declined');
});

it('is served only when asked for', async () => {
  for (const { url } of [await startStack({ devices: [] }), await startTestHub()]) {
    await expect(openGattIp(url)).rejects.toThrow('404');
  }
});

describe.each(Object.keys(PLACES))('the handshake with %s', (place) => {
  it("authenticates, configures and follows the radio's state", async () => {
    const { stack, client, opened } = await start(place);
    expect(opened).toEqual({ jsonrpc: '2.0', id: '1', result: 'opn', params: { isAuthenticated: true } });
    expect((await client.call('aa')).params).toEqual({});
    expect((await client.call('af')).params).toEqual({ bq: 'cp' });
    stack.simulator.unplug();
    await expect.poll(async () => (await client.call('af')).params).toEqual({ bq: 'co' });
    expect(client.messages.filter(({ id }) => !id)).toEqual([]);
  });

  it('refuses other methods first, a bad token, one that cannot scan and a tenant over its quota', async () => {
    const { front } = await PLACES[place]([]);
    await front.admin.tenants.update({ tenant: 'acme', quotas: { sessions: 0 } });
    for (const [method, dat, cause] of [
      ['af', undefined, 'opn'],
      ['opn', 'nonsense', 'token'],
      ['opn', await front.token(), 'must allow scanning'],
      ['opn', await front.token({ scan: true }), 'client sessions'],
    ]) {
      const client = await openGattIp(front.url);
      expect(await client.call(method, { dat })).toMatchObject({
        result: method,
        error: { message: expect.stringContaining(cause) },
      });
      await client.closed;
    }
  });
});

describe.each(Object.keys(PLACES))('a client of %s', (place) => {
  it('scans by service, and hears the reply before the first advertisement', async () => {
    const { client } = await start(place);
    await client.call('ab', { bf: ['180F'], b0: true });
    expect(await client.indicated('ab')).toEqual({
      bb: expect.not.stringMatching(/:/),
      bc: 'Probe',
      bu: -50,
      txp: 4,
      cbl: true,
      suu: ['180F', '12345678'],
      mfr: { '0059': 'AB' },
      sdt: { '180F': '64' },
    });
    await expect.poll(() => client.messages.length).toBeGreaterThan(4);
    expect(client.messages[1]).toMatchObject({ id: '2', result: 'ab' });
    expect(new Set(client.messages.slice(2).map(({ params }) => params.bc))).toEqual(new Set(['Probe']));
  });

  it('gets the table on connecting, then reads, writes descriptors and is notified', async () => {
    const { client } = await start(place);
    const { bb, bl } = await client.connect('Probe');
    expect(bl.filter(({ be }) => be === '180F')).toEqual([
      {
        be: '180F',
        bv: true,
        bm: [
          { bi: '2A19', bo: 18, bn: expect.arrayContaining([{ bk: '2901' }, { bk: '2902' }]) },
          { bi: '2A1A', bo: 2, bn: [] },
        ],
      },
    ]);
    expect((await client.call('ad', { bb })).params.bl).toEqual(bl);
    const level = { bb, be: '180F', bi: '2A19' };
    expect((await client.call('ao', level)).params).toEqual({ ...level, bp: '5A' });
    await client.call('ar', { ...level, bk: '2901', bp: '6a' });
    expect((await client.call('ap', { ...level, bk: '2901' })).params).toEqual({
      ...level,
      bk: '2901',
      bp: '6A',
    });
    const reply = await client.call('as', { ...level, bx: true });
    expect(await client.indicated('as')).toEqual({ ...level, bp: '0B' });
    expect(client.messages.at(-2)).toEqual({ ...reply, params: { ...level, bx: true } });
  });

  it('talks to an RS-232 adapter with either kind of write, is audited, and disconnects', async () => {
    const { front, stack, client } = await start(place);
    const { bb } = await client.connect('RS232 Adapter');
    const at = (id) => ({ bb, be: serial(1), bi: serial(id) });
    await client.call('as', { ...at(3), bx: true });
    const writes = [undefined, 'cd', 'cc'].map((bt, i) => client.call('aq', { ...at(2), bp: `0${i}`, bt }));
    expect((await Promise.all(writes)).map(({ params }) => params)).toEqual(Array(3).fill(at(2)));
    const echoes = () => client.messages.filter(({ id, result }) => !id && result === 'as');
    await expect.poll(() => echoes().map(({ params }) => params.bp)).toEqual(['00', '01', '02']);

    expect((await client.call('ae', { bb })).params).toEqual({ bb, bc: 'RS232 Adapter' });
    await expect.poll(() => stack.simulator.linkCount).toBe(0);
    await expect
      .poll(() => front.admin.audit.list())
      .toContainEqual(expect.objectContaining({ action: 'write' }));
    expect((await client.call('ad', { bb })).params.bb).toBe(bb);
    client.socket.terminate();
    await expect.poll(() => stack.gateway.stats()).toMatchObject({ sessions: 0, links: 0 });
  });

  it.each([
    ['the link is lost', ({ stack }) => stack.simulator.device('Probe').dropLink()],
    ['its token is revoked', ({ front, token }) => front.admin.tokens.revoke({ token })],
  ])('has its open requests failed before it is told that %s', async (_, end) => {
    const started = await start(place);
    const { client } = started;
    const { bb } = await client.connect('Probe');
    const hanging = client.call('ao', { bb, be: '180F', bi: '2A1A' });
    await client.call('af');
    await end(started);
    expect(await client.indicated('ae')).toEqual({ bb, bc: 'Probe' });
    expect(client.messages.at(-2)).toEqual(await hanging);
    expect(await hanging).toHaveProperty('error.message');
  });

  it('is held to its token and the blocklist, and told what is wrong', async () => {
    const { client } = await start(place, { devices: ['name=Probe'], services: ['180f'], readOnly: true });
    const { bb, bl } = await client.connect('Probe');
    expect(bl.map(({ be }) => be)).toEqual(['180F']);
    const level = { bb, be: '180F', bi: '2A19' };
    for (const [method, params, code] of [
      ['ad', { bb: 'made-up' }, '-32001'],
      ['ao', { ...level, be: '1800' }, '-32002'],
      ['ao', { ...level, bi: '2A25' }, '-32003'],
      ['ap', { ...level, bk: '2904' }, '-32004'],
      ['ao', { ...level, bb: 'made-up' }, '-32005'],
      ['ops', {}, '-32601'],
      ['ar', { ...level, bk: '2901' }, '-32602'],
      ['aq', { ...level, bp: '123' }, '-32602'],
      ['aq', { ...level, bp: '12' }, '-32603'],
    ]) {
      expect(await client.call(method, params)).toMatchObject({ result: method, error: { code } });
    }
    expect(JSON.stringify(client.messages)).not.toContain('RS232');
  });

  it('gets an answer to anything, and keeps its session', async () => {
    const { client } = await start(place);
    const { bb } = await client.connect('Probe');
    const method = fc.constantFrom('opn', 'ao', 'aq', 'as', 'ap', 'ar', 'ad', 'zz');
    const params = fc.dictionary(
      fc.constantFrom('bb', 'be', 'bi', 'bk', 'bp', 'bx', 'bt'),
      fc.oneof(fc.constantFrom(bb, '180F', '2A19', true), fc.jsonValue()),
    );
    const frames = fc.sample(
      fc.oneof(
        fc.string(),
        fc.json(),
        fc.record({ id: fc.constant('any'), method, params }).map(JSON.stringify),
      ),
      { seed: 10, numRuns: 400 },
    );
    const replies = () => client.messages.filter(({ id, error }) => id ?? error).length;
    const before = replies();
    for (const frame of frames) client.socket.send(frame);
    await expect.poll(replies).toBe(before + frames.length);
    expect((await client.call('ao', { bb, be: '180F', bi: '2A19' })).params.bp).toBe('5A');
  });
});

it('on a hub, ends its connections by name when the uplink goes, and is then told that the gateway is offline', async () => {
  const { front, stack, client, token } = await start('a hub');
  const { bb } = await client.connect('Probe');
  const hanging = client.call('ao', { bb, be: '180F', bi: '2A1A' });
  await client.call('af');
  stack.uplink.refusing = true;
  stack.uplink.cut();
  await client.closed;
  expect(client.messages.slice(-2)).toMatchObject([
    { id: (await hanging).id, error: { code: '-32603' } },
    { result: 'ae', params: { bb } },
  ]);
  await expect.poll(() => stack.gateway.stats()).toMatchObject({ sessions: 0, links: 0 });

  const next = await openGattIp(front.url);
  expect((await next.call('opn', { dat: token })).error.message).toBe('The gateway "pi" is offline.');
  await next.closed;
});
