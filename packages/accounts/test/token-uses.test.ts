import { expect, it, onTestFinished, vi } from 'vitest';
import { apiClient, jwt, outcome, RawClient, recordingLog, signingKey } from '../../../fixtures/admin.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { openStore } from '../src/store/open-store.ts';
import { TokenUses } from '../src/store/token-uses.ts';

async function startHubAndGateway() {
  const hub = await startTestHub();
  await hub.join('pi', { devices: [] });
  return hub;
}

it.each([
  ['a gateway', () => startStack({ devices: [] })],
  ['a hub', startHubAndGateway],
])('%s lists when a token opened or renewed a session, and not when it was refused', async (_, start) => {
  const server = await start();
  const create = (label, options) => server.admin.tokens.create({ tenant: 'acme', label, ...options });
  const [opened, renewed, unused] = [await create('opened'), await create('renewed'), await create('unused')];
  const refused = await create('refused', { origins: ['https://app.example'] });

  const client = await RawClient.start(server.url, opened.token);
  await client.call('session.renew', { token: renewed.token });
  expect(await outcome(RawClient.start(server.url, refused.token))).toBe('TokenOrigin');
  await RawClient.start(server.url, jwt(await signingKey(server), { jti: unused.id }));
  await server.restart();

  const { key } = await server.admin.keys.create({ tenant: 'acme' });
  const used = (await apiClient(server, key)('GET /v1/tokens')).body.filter(({ usedAt }) => usedAt);
  expect(used.map(({ label }) => label).sort()).toEqual(['opened', 'renewed']);
  for (const { createdAt, usedAt } of used) expect(usedAt >= createdAt).toBe(true);
});

it('writes a use by itself, then not again for a minute, and outlives a store that fails', async () => {
  const { admin, dataDir } = await startStack({ devices: [] });
  const { id: tokenId, keyId } = await admin.tokens.create({ tenant: 'acme' });
  const claims = { tenantId: (await admin.tenants.get({ tenant: 'acme' })).id, keyId, tokenId };
  const [store, log] = [await openStore(dataDir, {}), recordingLog()];
  const uses = new TokenUses(store, log, 1);
  const usedAt = async () => Date.parse((await admin.tokens.list())[0].usedAt);
  uses.record(claims);
  await expect.poll(usedAt).not.toBeNaN();

  const first = await usedAt();
  onTestFinished(() => vi.useRealTimers());
  const afterUse = async (laterMs) => {
    vi.setSystemTime(first + laterMs);
    uses.record(claims);
    await uses.flush();
    return (await usedAt()) - first;
  };
  expect([await afterUse(59_000), await afterUse(60_000), await afterUse(-5)]).toEqual([0, 60_000, 60_000]);

  await store.close();
  uses.record(claims);
  await uses.close();
  expect(JSON.stringify(log.lines)).toContain('Cannot record when tokens were used');
});
