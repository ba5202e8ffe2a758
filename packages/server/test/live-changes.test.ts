import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import {
  MONITOR,
  outcome,
  outsideAdmin,
  RawClient,
  scratchDirectory,
  startStack,
  tryToken,
} from '../../../fixtures/admin.ts';

async function connected(tokenOptions = {}) {
  const stack = await startStack();
  const token = await stack.token({ subject: 'ada', ...tokenOptions });
  const client = await RawClient.start(stack.url, token, { hello: { resumable: true } });
  const link = await client.connectTo(MONITOR.name);
  return { stack, token, client, link, admin: await outsideAdmin(stack.dataDir) };
}

describe('a change made outside the server', () => {
  it.each([
    ['revoking its token', (admin, token) => admin.tokens.revoke({ token })],
    ['deleting its tenant', (admin) => admin.tenants.delete({ tenant: 'acme' })],
    ['deleting its key', async (admin) => admin.keys.delete({ id: (await admin.keys.list())[0].id })],
  ])('ends a session and frees its device: %s', async (_, change) => {
    const { stack, token, client, admin } = await connected();
    await admin.tenants.create({ name: 'gym' });
    const bystander = await stack.client({ tenant: 'gym' });
    await change(admin, token);
    expect(await client.ended()).toBe('TokenRevoked');
    expect(await client.closed).toBe(4000);
    await expect.poll(() => stack.simulator.linkCount).toBe(0);
    expect(await outcome(bystander.call('device.list'))).toBe('accepted');
  });

  it('is looked for several times within a second', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    try {
      const stack = await startStack({ devices: [] });
      const token = await stack.token();
      const client = await RawClient.start(stack.url, token);
      await (await outsideAdmin(stack.dataDir)).tokens.revoke({ token });
      vi.advanceTimersByTime(250);
      expect(await client.ended()).toBe('TokenRevoked');
    } finally {
      vi.useRealTimers();
    }
  });

  it('destroys a session that is waiting to be resumed', async () => {
    const { stack, token, client, admin } = await connected();
    client.socket.terminate();
    await expect.poll(async () => (await admin.sessions.list())[0].attached).toBe(false);
    await admin.tokens.revoke({ token });
    await expect.poll(() => admin.sessions.list()).toEqual([]);
    await expect.poll(() => stack.simulator.linkCount).toBe(0);
  });

  it('reaches a session that was being admitted meanwhile', async () => {
    const { stack, client: witness, token: witnessToken, admin } = await connected();
    const token = await stack.token();
    const admit = stack.gateway.admit.bind(stack.gateway);
    stack.gateway.admit = async (admission) => {
      await admin.tokens.revoke({ token });
      await admin.tokens.revoke({ token: witnessToken });
      // The server has now dealt with both changes, and has not yet seen this session.
      await witness.ended();
      await admit(admission);
    };
    expect(await (await RawClient.start(stack.url, token)).ended()).toBe('TokenRevoked');
  });

  it("disconnects a device that the tenant's narrower rules leave out, and keeps the session", async () => {
    const { client, link, admin } = await connected();
    const serial = await client.connectTo('HMSoft');
    await admin.tenants.update({ tenant: 'acme', devices: ['name=HMSoft'] });
    await link.lost();
    expect(await outcome(client.call('gatt.subscribe', serial.at('ffe1')))).toBe('accepted');
    expect((await client.call('device.list')).map(({ name }) => name)).toEqual(['HMSoft']);
  });

  it("keeps a token's own limits when its tenant is widened", async () => {
    const { stack, client, admin } = await connected({ devices: ['prefix=Heart'], readOnly: true });
    await admin.tenants.update({ tenant: 'acme', quotas: { links: 1 }, exemptions: ['2a25'] });
    await client.notified('session.access');
    expect(stack.gateway.sessions()[0].claims).toMatchObject({
      devices: [[{ prefix: 'Heart' }]],
      readOnly: true,
      quotas: { sessions: 1000, links: 1 },
    });
  });

  it('exempts a blocklisted UUID for one tenant alone', async () => {
    const { stack, client, link, admin } = await connected();
    await admin.tenants.create({ name: 'gym', devices: 'all' });
    expect(() => link.at('2a25')).toThrow('no');
    await admin.tenants.update({ tenant: 'acme', exemptions: ['0x2A25'] });
    await expect.poll(() => link.at('2a25')).toBeDefined();
    const { value } = await client.call('gatt.read', link.at('2a25'));
    expect(atob(value)).toBe('000001');
    expect((await stack.client({ tenant: 'gym' })).welcome.access.exemptions).toEqual([]);
  });

  it('withdraws a grant from the session that is using it', async () => {
    const { client, link, admin } = await connected();
    await expect
      .poll(() => admin.grants.list())
      .toMatchObject([{ tenant: 'acme', user: 'subject:ada', address: MONITOR.address }]);
    await admin.grants.delete({ id: (await admin.grants.list())[0].id });
    await link.lost();
    expect(await client.call('device.list')).toEqual([]);
  });

  it('labels a device in the chooser', async () => {
    const stack = await startStack();
    await (await outsideAdmin(stack.dataDir)).labels.set({ address: 'C0-47-57-00-00-01', label: 'Bed 4' });
    const client = await stack.client();
    await client.call('chooser.open', { chooser: 1 });
    expect((await client.notified('chooser.device', ({ name }) => name === MONITOR.name)).label).toBe(
      'Bed 4',
    );
  });

  it('lists and ends a live session, whose token stays valid', async () => {
    const { stack, token, client, admin } = await connected();
    const id = client.welcome.session;
    expect(await admin.sessions.list()).toMatchObject([{ id, subject: 'ada', addresses: [MONITOR.address] }]);
    await admin.sessions.end({ id });
    expect(await client.ended()).toBe('SessionEvicted');
    await expect(admin.sessions.end({ id })).rejects.toThrow('no live session');
    expect(await tryToken(stack, token)).toBe('accepted');
  });

  it.runIf(process.platform === 'linux')('finds sessions under a path too long for a socket', async () => {
    const dataDir = join(await scratchDirectory(), 'long'.repeat(40));
    await (await startStack({ dataDir })).client();
    expect(await (await outsideAdmin(dataDir)).sessions.list()).toHaveLength(1);
  });
});

it('ends a live session when its token expires', async () => {
  const stack = await startStack({ devices: [] });
  expect(await (await stack.client({ ttl: 3 })).ended()).toBe('TokenExpired');
});

it('gives a tenant that takes a deleted name nothing of the old one', async () => {
  const { stack, token, admin } = await connected();
  await admin.tenants.delete({ tenant: 'acme' });
  await admin.tenants.create({ name: 'acme', devices: 'all' });
  expect(await tryToken(stack, token)).toBe('TokenUnknownKey');
  expect(await admin.audit.list({ tenant: 'acme' })).toEqual([]);
  expect(await (await stack.client({ subject: 'ada' })).call('device.list')).toEqual([]);
});

it('writes nothing to the disk to admit a client, to watch it or to list it', async () => {
  const stack = await startStack({ devices: [] });
  const token = await stack.token({ ttl: 3 });
  const written = async () => (await stat(join(stack.dataDir, 'gattway.db-wal'), { bigint: true })).mtimeNs;
  const before = await written();
  const client = await RawClient.start(stack.url, token);
  await (await outsideAdmin(stack.dataDir)).sessions.list();
  await client.ended();
  expect(await written()).toBe(before);
});
