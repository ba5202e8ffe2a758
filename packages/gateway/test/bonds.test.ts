import { cp, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startServer } from '@gattway/server';
import { describe, expect, onTestFinished, test } from 'vitest';
import { apiClient, recordingLog } from '../../../fixtures/admin.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { scratchDirectory, startStack } from '../../../fixtures/stack.ts';
import { openSqliteStore } from '../../accounts/src/store/sqlite.ts';
import { createRadio } from '../../cli/src/create-radio.ts';
import { gadget, VALUE } from '../../radio/test/contract/rig.ts';

const LOCK = gadget(
  { security: 'authenticated' },
  { name: 'Lock', privacy: true, pairing: { method: 'passkey' } },
);
const OPTIONS = { devices: [LOCK], radio: { deadlines: { turn: 80 } } };
const ADA = { subject: 'ada' };
const OPENED = { value: 'Kg==' };

async function bond(client) {
  const lock = await client.connectTo('Lock');
  const read = client.call('gatt.read', lock.at(VALUE));
  const { connection, prompt } = await client.notified('pairing.prompt');
  await client.call('pairing.answer', { connection, prompt, accept: true, passkey: '123456' });
  expect(await read).toEqual(OPENED);
  return lock;
}

async function leave(client, { connection }, device) {
  await client.call('gatt.disconnect', { connection });
  await expect.poll(() => device.connected).toBe(false);
}

/** A lock that Ada has bonded with, and that has rotated its address since. */
async function startBonded(options = {}) {
  const stack = await startStack({ ...OPTIONS, ...options });
  const [device] = stack.simulator.devices;
  const firstAddress = device.advertisedAddress;
  const client = await stack.client(ADA);
  const lock = await bond(client);
  await leave(client, lock, device);
  device.rotateAddress();
  return { stack, device, firstAddress, client, granted: lock.device };
}

async function read(client, granted) {
  return client.call('gatt.read', (await client.connect(granted)).at(VALUE));
}

async function storedBonds(dataDir) {
  const store = await openSqliteStore(dataDir);
  const rows = await store.db.selectFrom('bond_keys').selectAll().execute();
  await store.close();
  return rows.map(({ content }) => JSON.parse(content));
}

describe('a bonded device with private addresses', () => {
  test('keeps the id and the grant that it had before it bonded, and is found with no chooser open', async () => {
    const { stack, device, firstAddress, granted } = await startBonded();
    await stack.reboot();
    const client = await stack.client(ADA);
    expect(await client.call('device.list')).toEqual([granted]);
    const lock = await client.connect(granted);
    expect(await client.call('gatt.read', lock.at(VALUE))).toEqual(OPENED);
    expect(client.all('pairing.prompt')).toEqual([]);
    expect(await stack.admin.bonds.list()).toMatchObject([
      { address: device.address, firstAddress, tenant: 'acme' },
    ]);
    await expect.poll(() => stack.simulator.scanning).toBe(false);

    await leave(client, lock, device);
    device.rotateAddress();
    expect((await client.choose('Lock')).id).toBe(granted.id);
    expect(await stack.admin.grants.list()).toHaveLength(1);
    await client.call('device.forget', { device: granted.id });
    expect(await stack.admin.grants.list()).toEqual([]);
    expect(stack.simulator.violations).toEqual([]);
  });

  test('is found when it rotates during the attempt', async () => {
    const { stack, device, client, granted } = await startBonded();
    await client.choose('Lock');
    device.inRange = false;
    const reading = read(client, granted);
    await expect.poll(() => stack.simulator.connecting, { interval: 5 }).toBe(true);
    device.rotateAddress();
    device.inRange = true;
    expect(await reading).toEqual(OPENED);
  });

  test('that is away fails at the deadline, and the scan ends', async () => {
    const { stack, device, client, granted } = await startBonded();
    await stack.reboot({ deadlines: { connect: 200 } });
    device.inRange = false;
    await client.closed;
    await expect((await stack.client(ADA)).connect(granted)).rejects.toMatchObject({
      reason: 'ConnectFailed',
    });
    await expect.poll(() => stack.simulator.scanning).toBe(false);
  });

  test('that has lost its key is paired anew after forget(), and followed again', async () => {
    const { stack, device, client, granted } = await startBonded();
    device.forgetBond();
    await expect(read(client, granted)).rejects.toMatchObject({ reason: 'PairingFailed' });
    await client.call('device.forget', { device: granted.id });
    await expect.poll(() => stack.admin.bonds.list()).toEqual([]);

    const again = await stack.client(ADA);
    const lock = await bond(again);
    await leave(again, lock, device);
    device.rotateAddress();
    expect(await read(again, lock.device)).toEqual(OPENED);
  });

  test.for(['first address', 'identity'])('keeps a rule and a label that name its %s', async (kind) => {
    const { stack, device, firstAddress, granted } = await startBonded();
    const address = kind === 'identity' ? device.address : firstAddress;
    await stack.admin.labels.set({ address, label: 'Front door' });
    await stack.admin.tenants.update({ tenant: 'acme', devices: [{ address }] });
    await stack.reboot();
    const client = await stack.client(ADA);
    expect(await client.call('device.list')).toEqual([granted]);
    await client.choose('Lock');
    expect(client.all('chooser.device')).toMatchObject([{ id: granted.id, label: 'Front door' }]);
    expect(await read(client, granted)).toEqual(OPENED);
    expect(await stack.admin.devices.links()).toMatchObject([
      { address: device.address, label: 'Front door' },
    ]);
  });

  test('goes by its identity on the link that bonded it, and is watched across a rotation', async () => {
    const stack = await startStack(OPTIONS);
    const [device] = stack.simulator.devices;
    const [client, colleague] = [await stack.client(ADA), await stack.client({ subject: 'bob' })];
    const granted = await colleague.choose('Lock');
    await colleague.call('watch.start', { device: granted.id });
    const lock = await bond(client);
    expect(stack.gateway.links()).toMatchObject([{ address: device.address }]);
    const shared = await colleague.connect(granted);
    expect(await colleague.call('gatt.read', shared.at(VALUE))).toEqual(OPENED);

    await colleague.call('gatt.disconnect', { connection: shared.connection });
    await leave(client, lock, device);
    device.rotateAddress();
    device.advertise({ interval: 20, txPower: 7 });
    expect(await colleague.notified('advertisement', ({ txPower }) => txPower === 7)).toMatchObject({
      device: granted.id,
    });
  });
});

describe('a bond on the noble back end', () => {
  test("is stored with its owner at once, and is that tenant's alone until it is deleted", async () => {
    const { stack, device, granted } = await startBonded();
    await expect.poll(() => storedBonds(stack.dataDir)).toMatchObject([{ owner: { tenantName: 'acme' } }]);
    await stack.admin.tenants.create({ name: 'rival', devices: 'all' });
    await stack.reboot();
    const rival = await stack.client({ tenant: 'rival' });
    await expect(rival.connectTo('Lock')).rejects.toMatchObject({ reason: 'BondedElsewhere' });

    const lock = await (await stack.client(ADA)).connect(granted);
    await stack.admin.bonds.delete({ address: device.address });
    expect(await lock.lost()).toBe('Disconnected');
    expect(await storedBonds(stack.dataDir)).toEqual([]);
    device.forgetBond();
    await bond(rival);
    expect(await stack.admin.bonds.list()).toMatchObject([{ tenant: 'rival' }]);
  });

  test('is neither used nor lost by a gateway on the virtual radio, which stores none', async () => {
    const { stack } = await startBonded();
    await stack.server.close();
    const dataDir = await scratchDirectory();
    await cp(stack.dataDir, dataDir, { recursive: true });
    const radio = await createRadio('virtual');
    onTestFinished(() => radio.close());
    const server = await startServer({ radio, dataDir, port: 0 });
    const listed = await server.admin.bonds.list().finally(() => server.close());
    expect(listed).toEqual([]);
    expect(await storedBonds(dataDir)).toHaveLength(1);
  });

  test('is listed and deleted through a hub, and its keys reach no hub, log, listing, client or trace', async () => {
    const hub = await startTestHub();
    const hciTrace = join(await scratchDirectory(), 'trace');
    const log = recordingLog();
    const pi = await hub.join('pi', { ...OPTIONS, radio: { ...OPTIONS.radio, hciTrace, log }, log });
    const [device] = pi.simulator.devices;
    const client = await hub.client(ADA);
    const lock = await bond(client);
    await leave(client, lock, device);
    device.rotateAddress();
    expect(await read(client, lock.device)).toEqual(OPENED);
    const [{ ltk, irk }] = await storedBonds(pi.dataDir);

    const operator = apiClient(hub, (await hub.admin.keys.create({ kind: 'operator' })).key);
    const listed = (await operator('GET /v1/bonds?gateway=pi')).body;
    const { firstAddress } = listed[0];
    expect(listed).toEqual([
      { address: device.address, firstAddress, name: 'Lock', tenant: 'acme', tenantId: expect.any(String) },
    ]);
    const told = [
      log.lines,
      listed,
      client.messages,
      await pi.radio.bonds.list(),
      await hub.admin.grants.list(),
    ];
    expect((await operator(`DELETE /v1/bonds/${device.address}?gateway=pi`)).status).toBe(204);
    expect(await pi.admin.bonds.list()).toEqual([]);

    await pi.radio.close();
    const [text, trace] = [JSON.stringify(told), await readFile(hciTrace)];
    for (const key of [ltk, irk].map((hex) => Buffer.from(hex, 'hex'))) {
      for (const form of [key.toString('hex'), key.toString('base64'), key.join()])
        expect(text).not.toContain(form);
      expect(trace.includes(key)).toBe(false);
    }
  });
});
