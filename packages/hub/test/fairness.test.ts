import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { jwt, signingKey } from '../../../fixtures/admin.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { shareThread } from '../src/node/time-slice.ts';
import { Multiplexer } from '../src/relay/multiplexer.ts';
import { Connection } from '../src/uplink/connection.ts';
import { dialHub } from '../src/uplink/dial.ts';
import { checkUplinkOptions } from '../src/uplink/options.ts';

describe('a hub', () => {
  it("sends one tenant's long rules in several syncs, behind another's change and every refusal", async () => {
    const hub = await startTestHub();
    await hub.admin.tenants.create({ name: 'gym', devices: 'all' });
    const { key } = await hub.admin.gateways.create({ name: 'pi', tenants: ['acme', 'gym'] });
    const { socket } = await dialHub(checkUplinkOptions({ url: hub.url, key }));
    const uplink = new Connection(socket, (stream) => stream.send('{"result":null}'));
    onTestFinished(() => uplink.close());
    const signer = await signingKey(hub);
    const tokens = Array.from({ length: 50 }, (_, i) => jwt(signer, { sub: `user ${i}` }));
    tokens.push(await hub.token({ tenant: 'gym' }), await hub.token());
    const signed = await Promise.all(tokens.map((token) => uplink.call('verify', { token, origin: '' })));
    const tickets = signed.map(({ ticket }) => ticket);

    const devices = Array.from({ length: 1000 }, (_, i) => `name=${i}`);
    await hub.admin.tenants.update({ tenant: 'acme', devices });
    await hub.admin.tenants.update({ tenant: 'gym', devices: ['name=Bike'] });
    await hub.admin.tokens.revoke({ token: tokens[51] });
    const rounds = [];
    for (let i = 0; i < 4; i++) {
      const { verdicts } = await uplink.call('sync', { tickets, all: true });
      rounds.push(verdicts.map(([index]) => index));
      for (const [index, { ticket }] of verdicts) tickets[index] = ticket ?? tickets[index];
    }
    expect(rounds[0]).toEqual(expect.arrayContaining([50, 51]));
    expect(rounds[0].length).toBeLessThan(25);
    expect([new Set(rounds.flat()).size, rounds[3]]).toEqual([52, [51]]);
  });

  it('lets the event loop turn during a long loop', async () => {
    let hasTurned = false;
    setImmediate(() => (hasTurned = true));
    for (let steps = 0; !hasTurned && steps < 1e7; steps++) await shareThread();
    expect(hasTurned).toBe(true);
  });

  it("closes a lost gateway's clients over several turns", async () => {
    const streams = new Multiplexer({ dialled: true, send() {} });
    for (let i = 0; i < 1000; i++) streams.open('');
    streams.close();
    expect(streams.size).toBe(800);
    for (let i = 0; i < 4; i++) await nextTurn();
    expect(streams.size).toBe(0);
  });
});
