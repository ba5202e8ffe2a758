import { expect, it } from 'vitest';
import { RawClient } from '../../fixtures/raw-client.ts';
import { startCluster } from './rig.ts';

it("keeps an extension's grants by site on every node, and records the use of its token", async () => {
  const { nodes, admin, token } = await startCluster();
  const text = await token({ extension: true, subject: 'ann' });
  const [shop, blog] = ['https://shop.example', 'https://blog.example'];
  const actFor = (origin, { url }) =>
    RawClient.start(url, text, { origin: 'moz-extension://1-2', hello: { origin } });

  const device = await (await actFor(shop, nodes[0])).choose('Counter');
  for (const node of nodes) {
    const client = await actFor(shop, node);
    expect(client.welcome.origin).toBe(shop);
    await client.call('session.renew', { token: text });
    expect(await client.call('device.list')).toEqual([device]);
    expect(await (await actFor(blog, node)).call('device.list')).toEqual([]);
  }
  expect(await admin.grants.list({ subject: 'ann' })).toMatchObject([{ origin: shop }]);

  await Promise.all(nodes.map((node) => node.stop()));
  expect(await admin.tokens.list()).toMatchObject([{ extension: true, usedAt: expect.any(String) }]);
});
