import { startHub } from '@gattway/server';
import { openAdmin } from '@gattway/server/admin';
import { describe, expect, it, onTestFinished } from 'vitest';
import { apiClient } from '../../fixtures/admin.ts';
import { gattway, startGattway } from '../support/command.ts';
import { newDatabase } from '../../fixtures/database.ts';
import { resume } from '../../fixtures/hub.ts';
import { outcome, RawClient } from '../../fixtures/raw-client.ts';
import { scratchDirectory, startStack } from '../../fixtures/stack.ts';
import { freePort } from './daemon.ts';
import { relayTo, startCluster } from './rig.ts';

describe('a cluster', () => {
  it('cuts a client off at a revocation on another node, without waiting for a renewal of the lease', async () => {
    const { nodes, admin, database, nats } = await startCluster();
    // No renewal falls within the test. The benchmark times a revocation.
    const options = { database, nats: nats.url, dataDir: await scratchDirectory(), port: 0 };
    const third = await startHub({ ...options, leaseMs: 300_000 });
    onTestFinished(() => third.close());
    const annex = await admin.gateways.create({ name: 'annex', tenants: ['acme'] });
    await startStack({ devices: [], hub: { url: third.url, key: annex.key } });
    await expect.poll(() => admin.gateways.list()).toMatchObject([{ online: true }, { online: true }]);

    const api = apiClient(nodes[1], (await admin.keys.create({ tenant: 'acme' })).key);
    async function start() {
      const { token } = (await api('POST /v1/tokens', { gateway: 'annex' })).body;
      return { token, client: await RawClient.start(nodes[0].url, token) };
    }
    // The check that follows an admission may find the first revocation, but not the second.
    for (const { token, client } of [await start(), await start()]) {
      expect((await api('POST /v1/tokens/revoke', { token })).status).toBe(204);
      expect(await client.ended()).toBe('TokenRevoked');
      for (const { url } of [...nodes, third]) {
        expect(await outcome(RawClient.start(url, token))).toBe('TokenRevoked');
      }
    }
  });

  it('has no satellites, which a command can tell from the database alone', async () => {
    const { admin, close } = await openAdmin(await scratchDirectory(), { database: await newDatabase() });
    onTestFinished(close);
    const { satellites } = admin;
    await expect(satellites.add({ name: 'attic' })).rejects.toThrow('This is a hub');
    await expect(satellites.list()).rejects.toThrow('This is a hub');
    await expect(satellites.delete({ satellite: 'attic' })).rejects.toThrow('This is a hub');
  });

  it('takes commands from any machine, and a revocation while NATS is down', async () => {
    const { nodes, nats, database, token: newToken, pi } = await startCluster();
    const backing = ['--data-dir', await scratchDirectory(), '--database', database, '--nats', nats.url];
    const run = (line) => gattway(...line.split(' '), ...backing);
    const token = await newToken();
    const [client, evicted] = await Promise.all(
      [token, await newToken()].map((each) =>
        RawClient.start(nodes[0].url, each, { hello: { resumable: true } }),
      ),
    );
    await client.connectTo('Counter');
    expect(await run('gateway list')).toMatch(/^pi +online +ready +1\/8 +acme +\d+\.\d+\.\d+\S* +now$/m);
    expect(await run('device links')).toContain(client.welcome.session);
    await run(`session end ${evicted.welcome.session}`);
    expect(await evicted.ended()).toBe('SessionEvicted');

    await nats.kill();
    expect(await client.closed).toBe(4001);
    expect(await outcome(resume(nodes[0].url, token, client))).toBe('GatewayOffline');
    expect(await outcome(RawClient.start(nodes[1].url, await newToken()))).toBe('accepted');
    await run(`token revoke ${token}`);
    await expect.poll(() => pi.gateway.links()).toEqual([]);
    await nats.start();
    expect(await outcome(resume(nodes[0].url, token, client))).toBe('TokenRevoked');
    await expect.poll(async () => outcome(RawClient.start(nodes[0].url, await newToken()))).toBe('accepted');
    for (const { stderr } of nodes) expect(stderr).not.toMatch(/p@ss|p%40ss/);
  });

  it('sends clients to the newer uplink when a gateway joins another node, with the old one half open', async () => {
    const { nodes, admin, token } = await startCluster();
    const { key } = await admin.gateways.create({ name: 'twin', tenants: ['acme'] });
    const twinToken = await token({ gateway: 'twin' });
    const join = (node) => startStack({ devices: [], hub: { url: node.url, key } });
    await join(nodes[0]);
    await expect.poll(() => outcome(RawClient.start(nodes[1].url, twinToken))).toBe('accepted');
    const client = await RawClient.start(nodes[0].url, twinToken);
    const newer = await join(nodes[1]);
    expect(await client.closed).toBe(4001);
    for (const { url } of nodes) await RawClient.start(url, twinToken);
    expect(newer.gateway.sessions()).toHaveLength(2);
  });
});

describe('a hub on PostgreSQL alone', () => {
  it('is reached by commands through its data directory', async () => {
    const backing = ['--data-dir', await scratchDirectory(), '--database', await newDatabase()];
    const run = (line) => gattway(...line.split(' '), ...backing);
    const [hub] = await Promise.all([startGattway(['hub', ...backing]), run('tenant create acme')]);
    await startStack({ devices: [], hub: { url: hub.url, key: await run('gateway add pi --tenant acme') } });
    await expect.poll(() => run('gateway list')).toContain('online');
  });

  it('gives up a database connection that has gone silent', async () => {
    const relay = await relayTo(await newDatabase());
    const database = `${relay.url}?query_timeout=3000`;
    const { admin, close } = await openAdmin(await scratchDirectory(), { database });
    onTestFinished(close);
    relay.blackHole();
    await expect(admin.tenants.list()).rejects.toThrow('timeout');
    expect(await admin.tenants.list()).toEqual([]);
  });

  it('names a database or a NATS that it cannot reach, without the password', async () => {
    const [dataDir, port] = [await scratchDirectory(), await freePort()];
    const nowhere = `user:secret@127.0.0.1:${port}`;
    const failure = await openAdmin(dataDir, { database: `postgres://${nowhere}/hub` }).catch(
      (error) => error,
    );
    expect(failure.message).toMatch(
      new RegExp(`^Cannot open the store postgres://127.0.0.1:${port}/hub: .*REFUSED`),
    );
    const args = ['--data-dir', dataDir, '--database', await newDatabase(), '--nats', `nats://${nowhere}`];
    const hub = await startGattway(['hub', ...args]);
    const cause = `Cannot connect to NATS at 127.0.0.1:${port}: CONNECTION_REFUSED`;
    await expect.poll(() => hub.stderr).toContain(cause);
    expect(hub.stderr).not.toContain('secret');
    await gattway('gateway', 'add', 'pi', ...args);
    await expect(gattway('session', 'list', ...args)).rejects.toMatchObject({
      code: 1,
      stderr: `error: The hub's other nodes are out of reach. ${cause}\n`,
    });
  });
});
