import { once } from 'node:events';
import { openStore, VERSION } from '@gattway/accounts';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { startTestHub } from '../../../fixtures/hub.ts';
import { UPLINK_PATH, UPLINK_SUBPROTOCOL } from '../src/relay/uplink-protocol.ts';
import { Connection } from '../src/uplink/connection.ts';
import { probeHub } from '../src/uplink/probe.ts';

describe("a gateway's version and last-seen time", () => {
  it('tell one that was lost from one that never joined, also after the hub restarts', async () => {
    const hub = await startTestHub();
    const { key } = await hub.admin.gateways.create({ name: 'spare' });
    await probeHub({ url: hub.url, key }).name();
    const before = Date.now() - 1000;
    const pi = await hub.join('pi', { devices: [] });
    const never = { state: 'neverJoined', version: undefined, lastSeenAt: undefined };
    expect(await hub.admin.gateways.list()).toMatchObject([{ state: 'online', version: VERSION }, never]);
    pi.uplink.refusing = true;
    await hub.restart();
    const listed = await hub.admin.gateways.list();
    expect(listed).toMatchObject([{ online: false, state: 'lost', version: VERSION }, never]);
    expect(Date.parse(listed[0].lastSeenAt)).toBeGreaterThanOrEqual(before);
  });

  it.each([undefined, '\u001b[2J', 7])(
    'cost no write for a sync, and a version of %j is none',
    async (version) => {
      const hub = await startTestHub();
      const { key } = await hub.admin.gateways.create({ name: 'pi' });
      const store = await openStore(hub.dataDir, hub);
      onTestFinished(() => store.close());
      const row = () => store.db.selectFrom('gateways').selectAll().executeTakeFirst();
      const socket = new WebSocket(hub.url + UPLINK_PATH, UPLINK_SUBPROTOCOL);
      await once(socket, 'open');
      socket.send(JSON.stringify({ key, version }));
      await once(socket, 'message');
      const uplink = new Connection(socket, (stream) => stream.abort());
      await uplink.call('ready', {});
      await expect.poll(row).toMatchObject({ version: null, last_seen_at: expect.any(Number) });

      await store.db.updateTable('gateways').set({ last_seen_at: 1 }).execute();
      for (let i = 0; i < 20; i++) await uplink.call('sync', { tickets: [], all: true });
      expect((await row()).last_seen_at).toBe(1);
      await uplink.close();
      await expect.poll(async () => (await row()).last_seen_at).toBeGreaterThan(1);
    },
  );
});
