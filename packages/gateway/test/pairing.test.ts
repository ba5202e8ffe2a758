import { describe, expect, test } from 'vitest';
import { PASSKEY, startLockStack } from '../../../fixtures/locks.ts';
import { RawClient } from '../../../fixtures/raw-client.ts';
import { gadget } from '../../radio/test/contract/rig.ts';

/** Starts a read, and waits for the prompt that it causes. */
async function prompted(client) {
  const lock = await client.connectTo('Lock');
  const read = client.call('gatt.read', lock.at(0xff01)).catch((error) => error);
  const { connection, prompt, ...details } = await client.notified('pairing.prompt');
  return { read, details, names: { connection, prompt } };
}

async function bond(stack, tenant = 'acme') {
  const client = await stack.client({ tenant });
  const { read, names } = await prompted(client);
  await client.call('pairing.answer', { ...names, accept: true, passkey: PASSKEY });
  expect(await read).toEqual({ value: 'Kg==' });
  await client.call('gatt.disconnect', { connection: names.connection });
  await expect.poll(() => stack.lock.connected).toBe(false);
  return client;
}

async function forgetAll(client) {
  for (const { id } of await client.call('device.list')) await client.call('device.forget', { device: id });
}

const connectAs = async (stack, tenant) => (await stack.client({ tenant })).connectTo('Lock');
const ELSEWHERE = { reason: 'BondedElsewhere', message: expect.stringContaining('gattway bond delete') };
const LOST = { reason: 'PairingFailed', message: expect.stringContaining('forget()') };

describe('a prompt', () => {
  test('goes to the client whose operation caused it, and no other can answer it', async () => {
    const stack = await startLockStack('compare');
    const [bystander, actor] = [await stack.client(), await stack.client()];
    const { connection } = await bystander.connectTo('Lock');
    const { read, names, details } = await prompted(actor);
    expect(details).toEqual({ method: 'compare', passkey: await stack.shown, expiresInMs: 20_000 });

    const answerAs = (client, params) => client.call('pairing.answer', { ...names, accept: true, ...params });
    await expect(answerAs(bystander)).rejects.toMatchObject({ reason: 'UnknownConnection' });
    await expect(answerAs(bystander, { connection })).rejects.toMatchObject({ reason: 'UnknownPrompt' });
    await answerAs(actor);
    expect(await read).toEqual({ value: 'Kg==' });
    expect(actor.all('pairing.ended')).toEqual([names]);
    await expect(answerAs(actor)).rejects.toMatchObject({ reason: 'UnknownPrompt' });
    await bystander.roundTrip();
    expect([...bystander.all('pairing.prompt'), ...bystander.all('pairing.ended')]).toEqual([]);
  });

  test('stays open after a malformed answer, and can be declined', async () => {
    const client = await (await startLockStack('enter')).client();
    const { read, names } = await prompted(client);
    for (const passkey of [undefined, '', '1234567', '12a', 4711]) {
      const answer = client.call('pairing.answer', { ...names, accept: true, passkey });
      await expect(answer).rejects.toMatchObject({ reason: 'InvalidParams' });
    }
    await client.call('pairing.answer', { ...names, accept: false });
    expect(await read).toMatchObject({
      reason: 'PairingFailed',
      message: expect.stringContaining('declined'),
    });
  });

  test('is withdrawn at its deadline', async () => {
    const client = await (await startLockStack('enter', { promptMs: 50 })).client();
    const { read, names } = await prompted(client);
    expect(await read).toMatchObject({
      reason: 'PairingFailed',
      message: expect.stringContaining('in time'),
    });
    expect(client.all('pairing.ended')).toEqual([names]);
  });

  test('is declined when its client leaves, which frees the link for the others', async () => {
    const stack = await startLockStack('enter');
    const [other, actor] = [await stack.client(), await stack.client()];
    const lock = await other.connectTo('Lock');
    await prompted(actor);
    actor.notify('session.close');
    expect(await other.call('gatt.read', lock.at(0xff02))).toEqual({ value: 'Bw==' });
    expect(other.all('pairing.prompt')).toEqual([]);
  });

  test('is repeated to a client that missed it, and answered on the new socket', async () => {
    const stack = await startLockStack('enter');
    const hello = { resumable: true };
    const first = await stack.client({}, { hello });
    const { names } = await prompted(first);
    first.socket.terminate();
    const resume = { ...first.welcome, received: first.received - 1 };
    const second = await RawClient.start(stack.url, await stack.token(), { hello: { ...hello, resume } });
    expect(await second.notified('pairing.prompt')).toMatchObject(names);
    await second.call('pairing.answer', { ...names, accept: true, passkey: PASSKEY });
    await expect.poll(() => stack.admin.bonds.list()).toHaveLength(1);
  });
});

describe('a bond', () => {
  test("is its tenant's alone, also after a restart, until the operator removes it", async () => {
    const stack = await startLockStack('enter');
    await stack.admin.tenants.create({ name: 'rival', devices: 'all' });
    await bond(stack);
    await stack.restart();
    expect(await stack.admin.bonds.list()).toMatchObject([{ address: stack.address, tenant: 'acme' }]);
    await expect(connectAs(stack, 'rival')).rejects.toMatchObject(ELSEWHERE);
    expect(stack.simulator.linkCount).toBe(0);

    const owner = await stack.client();
    const lock = await owner.connectTo('Lock');
    expect(await owner.call('gatt.read', lock.at(0xff01))).toEqual({ value: 'Kg==' });
    await owner.call('gatt.disconnect', { connection: lock.connection });

    await stack.admin.bonds.delete({ address: stack.address });
    await bond(stack, 'rival');
    await expect(connectAs(stack, 'acme')).rejects.toMatchObject(ELSEWHERE);
  });

  test('outlasts forget() while its key works, and is given up by no other tenant once it is lost', async () => {
    const stack = await startLockStack('enter');
    await stack.admin.tenants.create({ name: 'rival', devices: 'all' });
    const [owner, rival] = [await bond(stack), await stack.client({ tenant: 'rival' })];
    await forgetAll(owner);
    stack.lock.forgetBond();
    await expect(owner.connectTo('Lock')).rejects.toMatchObject(LOST);
    await expect(rival.connectTo('Lock')).rejects.toMatchObject(ELSEWHERE);
    await forgetAll(rival);
    expect(await stack.admin.bonds.list()).toMatchObject([{ tenant: 'acme' }]);
    await forgetAll(owner);
    expect(await stack.admin.bonds.list()).toEqual([]);
  });

  test.each([
    ['another tenant', 'rival', ELSEWHERE],
    ['its own tenant', 'acme', LOST],
  ])('is not replaced by a device that claims its identity to %s', async (_title, tenant, refusal) => {
    const stack = await startLockStack('enter', { privacy: true });
    await stack.admin.tenants.create({ name: 'rival', devices: 'all' });
    const owner = await bond(stack);
    const pairing = { bonding: 'required' };
    const definition = { name: 'Impostor', address: stack.address, privacy: true, pairing };
    stack.simulator.remove(stack.lock);
    const impostor = stack.simulator.add(gadget({ security: 'encrypted' }, definition));
    const client = await stack.client({ tenant });
    const read = client.call('gatt.read', (await client.connectTo('Impostor')).at(0xff01));
    await expect(read).rejects.toMatchObject(refusal);
    await expect.poll(() => impostor.connected).toBe(false);
    await forgetAll(client);
    expect(await stack.admin.bonds.list()).toMatchObject([{ name: 'Lock', tenant: 'acme' }]);

    // It may be the lock itself after a reset, but only the lock's tenant can have found that out.
    await forgetAll(owner);
    expect(await stack.admin.bonds.list()).toHaveLength(tenant === 'acme' ? 0 : 1);
  });

  test('that was taken for lost outlasts forget() once its device has shown the key', async () => {
    const stack = await startLockStack('enter');
    const owner = await bond(stack);
    stack.gateway.bonds.noteLostKey(stack.address);
    await owner.connectTo('Lock');
    await forgetAll(owner);
    expect(await stack.admin.bonds.list()).toHaveLength(1);
  });

  test("does not pass to a new tenant of a deleted one's name", async () => {
    const stack = await startLockStack('enter');
    await bond(stack);
    await stack.admin.tenants.delete({ tenant: 'acme' });
    await stack.admin.tenants.create({ name: 'acme', devices: 'all' });
    await expect(connectAs(stack, 'acme')).rejects.toMatchObject(ELSEWHERE);
  });

  test("that replaces a tenant's, and was made outside the gateway, is nobody's", async () => {
    const stack = await startLockStack('enter');
    await bond(stack);
    await stack.radio.bonds.remove(stack.address);
    expect(await stack.admin.bonds.list()).toEqual([]);
    await stack.bondOutside();
    expect(await stack.admin.bonds.list()).toEqual([{ address: stack.address }]);
    await expect(connectAs(stack, 'acme')).rejects.toMatchObject(ELSEWHERE);
  });
});
