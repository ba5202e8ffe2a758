import { createBluetooth } from '@gattway/polyfill';
import { openAdmin } from '@gattway/server/admin';
import { expect, onTestFinished } from 'vitest';
import { COUNTER, counterDevice, numberedWrite, SERVICE, SINK } from '../chaos/counter-device.ts';
import { Ledger } from '../chaos/ledger.ts';
import { startGattway } from '../support/command.ts';
import { newDatabase } from '../../fixtures/database.ts';
import { startRelay } from '../../fixtures/relay.ts';
import { scratchDirectory, startStack } from '../../fixtures/stack.ts';
import { startNats } from './nats.ts';

/** A relay whose `url` is the target's in all but the port. */
export async function relayTo(target) {
  const relay = await startRelay(target);
  onTestFinished(() => relay.close());
  const url = Object.assign(new URL(target), { port: new URL(relay.url).port }).href.replace(/\/$/, '');
  return Object.assign(relay, {
    url,
    pointAt: (node) => (relay.targetPort = Number(new URL(node.url).port)),
  });
}

/**
 * Nodes of the built hub, each a process, on PostgreSQL and NATS. Pages come to the first through `front`, and the
 * gateway `pi` to the second through `back`. Each node reaches its `database` and its `nats` through a relay too.
 */
export async function startCluster(count = 2, natsSettings = {}) {
  const [database, nats] = await Promise.all([newDatabase(), startNats(natsSettings)]);
  onTestFinished(nats.kill);

  async function startNode() {
    const relays = { database: await relayTo(database), nats: await relayTo(nats.url) };
    const backing = ['--database', relays.database.url, '--nats', relays.nats.url];
    return Object.assign(
      await startGattway(['hub', '--data-dir', await scratchDirectory(), ...backing]),
      relays,
    );
  }
  // All at once, so that they migrate the empty database together.
  const nodes = await Promise.all(Array.from({ length: count }, startNode));

  const { admin, close } = await openAdmin(await scratchDirectory(), { database, nats: nats.url });
  onTestFinished(close);
  await admin.tenants.create({ name: 'acme', devices: 'all' });
  const { key } = await admin.gateways.create({ name: 'pi', tenants: ['acme'] });
  const [front, back] = [await relayTo(nodes[0].url), await relayTo(nodes[1].url)];
  const ledger = new Ledger();
  const devices = [counterDevice('Counter', 'sound', ledger)];
  const pi = await startStack({ devices, hub: { url: back.url, key }, graceMs: 60_000 });
  await expect.poll(() => admin.gateways.list()).toMatchObject([{ online: true }]);

  const token = async (options = {}) => (await admin.tokens.create({ tenant: 'acme', ...options })).token;
  return { database, nats, nodes, front, back, admin, pi, ledger, token, startNode };
}

/** A page that streams numbers to the device, and checks those that come back. */
export async function startStreams({ front, ledger, token, pi }) {
  const bluetooth = createBluetooth({ url: front.url, token: await token() });
  onTestFinished(() => bluetooth.gattway.close());
  const device = await bluetooth.requestDevice({
    filters: [{ name: 'Counter' }],
    optionalServices: [SERVICE],
  });
  device.ongattserverdisconnected = () => ledger.check(false, 'The connection ended');
  const service = await (await device.gatt.connect()).getPrimaryService(SERVICE);
  const [counter, sink] = [await service.getCharacteristic(COUNTER), await service.getCharacteristic(SINK)];

  let [received, sent, isWriting] = [0, 0, true];
  counter.oncharacteristicvaluechanged = () => {
    // A read fires this event too, with a shorter value.
    if (counter.value.byteLength === 4) return;
    const number = counter.value.getUint32(0, true);
    ledger.check(number === received + 1, `The page got ${number} after ${received}`);
    received = number;
  };
  await counter.startNotifications();
  const writing = (async () => {
    while (isWriting) {
      const value = numberedWrite(0, sent++, 20);
      await (sent % 10 === 0 ? sink.writeValueWithResponse(value) : sink.writeValueWithoutResponse(value));
    }
  })().catch((error) => ledger.check(false, `A write failed: ${error.message}`));

  async function flowing() {
    const [from, to] = [received, ledger.totals.writes];
    const isFlowing = () => received > from + 30 && ledger.totals.writes > to + 30;
    await expect.poll(() => ledger.violations.length > 0 || isFlowing()).toBe(true);
    expect(ledger.violations).toEqual([]);
  }

  return {
    /** Runs a fault while the numbers flow, and waits until the session has resumed and they flow again. */
    async survive(fault) {
      await flowing();
      const { resumes } = pi.gateway.stats();
      await fault();
      await expect
        .poll(() => ledger.violations.length > 0 || pi.gateway.stats().resumes > resumes)
        .toBe(true);
      await flowing();
    },
    /** Stops, and checks that the last number of each stream has arrived. */
    async finish() {
      isWriting = false;
      await writing;
      const last = (await counter.readValue()).getUint32(0, true);
      await expect.poll(() => received).toBeGreaterThanOrEqual(last);
      expect([ledger.violations, ledger.totals.writes]).toEqual([[], sent]);
    },
  };
}
