import { describe, expect, it, onTestFinished } from 'vitest';
import { apiClient } from '../../fixtures/admin.ts';
import { newDatabase } from '../../fixtures/database.ts';
import { outcome, RawClient } from '../../fixtures/raw-client.ts';
import { scratchDirectory, startStack } from '../../fixtures/stack.ts';
import { gattway } from '../support/command.ts';
import { startNats } from './nats.ts';
import { startCluster } from './rig.ts';

const get = async ({ url }, path) => (await fetch(url + path)).json();
const readiness = (node) => async () => (await get(node, '/readyz')).reason ?? 'ready';

describe('a cluster whose NATS', () => {
  it('refuses a subject is unhealthy until that is mended, and then reaches every gateway', async () => {
    const { nats, nodes, admin, token } = await startCluster();
    const reaches = (gateway) => async () => outcome(RawClient.start(nodes[0].url, await token({ gateway })));
    for (const [operation, subject] of [
      ['subscribe', 'gattway.v1.*.gateway.*'],
      ['subscribe', 'gattway.v1.*.node.*'],
      ['subscribe', '_INBOX.>'],
      ['publish', 'gattway.v1.*.node.*'],
      ['publish', '_INBOX.>'],
    ]) {
      await nats.reload({ permissions: { [operation]: { deny: [subject] } } });
      await expect
        .poll(
          () => {
            // A publish is refused only once it is tried.
            reaches('pi')().catch(() => undefined);
            return readiness(nodes[1])();
          },
          { interval: 200 },
        )
        .toContain(`NATS refuses a ${operation === 'publish' ? operation : 'subscription'}`);
      expect(await get(nodes[1], '/healthz')).toMatchObject({ nats: false });

      await nats.reload({});
      for (const node of nodes) await expect.poll(readiness(node)).toBe('ready');
      await expect.poll(reaches('pi')).toBe('accepted');
    }

    await nats.kill();
    await nats.start();
    const { key } = await admin.gateways.create({ name: 'later', tenants: ['acme'] });
    await startStack({ devices: [], hub: { url: nodes[1].url, key } });
    await expect.poll(reaches('later')).toBe('accepted');
  });

  it('has a small max_payload carries the longest frame, and cuts nobody off', async () => {
    const { nodes, token } = await startCluster(2, { max_payload: 4096 });
    const start = async () => RawClient.start(nodes[0].url, await token());
    const [loud, quiet] = [await start(), await start()];
    const call = loud.call('device.list', { padding: 'x'.repeat(250_000) });
    expect(await Promise.race([call, loud.closed])).toEqual([]);
    expect(await quiet.call('device.list')).toEqual([]);
  });

  it('is down says what it cannot tell, and starts another node all the same', async () => {
    const { nats, nodes, admin, token, startNode } = await startCluster();
    const { key } = await admin.keys.create({ kind: 'operator' });
    const [far, near] = nodes.map((node) => apiClient(node, key));
    const client = await RawClient.start(nodes[1].url, await token());
    const end = `DELETE /v1/sessions/${client.welcome.session}`;
    const spare = await admin.gateways.create({ name: 'spare', tenants: ['acme'] });
    await expect.poll(async () => (await far('GET /v1/sessions')).body).toHaveLength(1);

    await nats.kill();
    for (const node of nodes) await expect.poll(readiness(node)).toContain('NATS');
    expect([(await far('GET /v1/sessions')).status, (await far(end)).status]).toEqual([503, 503]);
    await expect
      .poll(async () => (await far('GET /v1/gateways')).body.map(({ state }) => state))
      .toEqual(['unknown', 'neverJoined']);
    expect((await near('GET /v1/sessions?gateway=pi')).body).toHaveLength(1);
    expect((await near(end)).status).toBe(204);
    expect(await client.ended()).toBe('SessionEvicted');

    const late = await startNode();
    expect(await readiness(late)()).toContain('Cannot connect to NATS');
    await startStack({ devices: [], hub: { url: late.url, key: spare.key } });
    const reach = (node, gateway) => async () => outcome(RawClient.start(node.url, await token({ gateway })));
    await expect.poll(reach(late, 'spare')).toBe('accepted');
    await nats.start();
    await expect.poll(readiness(late)).toBe('ready');
    await expect.poll(reach(late, 'pi')).toBe('accepted');
    await expect.poll(reach(nodes[0], 'spare')).toBe('accepted');
  });

  it('refuses the password starts no node', async () => {
    const [nats, database] = await Promise.all([startNats(), newDatabase()]);
    onTestFinished(nats.kill);
    const args = ['--data-dir', await scratchDirectory(), '--database', database];
    await expect(
      gattway('hub', '--port', '0', ...args, '--nats', nats.url.replace('p%40ss', 'wrong')),
    ).rejects.toMatchObject({ code: 1, stderr: expect.stringContaining('Authorization Violation') });
  });
});
