import { openRadio } from '@gattway/radio';
import { startServer } from '@gattway/server';
import { createSimulator } from '@gattway/simulator';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RawClient } from '../../../fixtures/raw-client.ts';
import { scratchDirectory } from '../../../fixtures/stack.ts';
import { openSqliteStore } from '../../accounts/src/store/sqlite.ts';
import { gadget, VALUE } from '../../radio/test/contract/rig.ts';

const OPENED = { value: 'Kg==' };
const LOST = { reason: 'PairingFailed', message: expect.stringContaining('forget()') };
const lockNamed = (name, options) =>
  gadget({ security: 'encrypted' }, { name, advertising: { interval: 20 }, ...options });

/** Three controllers on one air, and a gateway that is started on any of them, always on the same store. */
async function startSite({ devices = [lockNamed('Lock')], hall = {} } = {}) {
  const dataDir = await scratchDirectory();
  const simulator = createSimulator({ devices, ...hall });
  const controllers = { hall: simulator, attic: simulator.addController(), shed: simulator.addController() };
  const [lock] = simulator.devices;
  const stop = async () => {
    await site.server?.close();
    await site.radio?.close();
  };
  const site = {
    ...controllers,
    simulator,
    lock,
    async start(names, { editBond } = {}) {
      const isFirst = !site.server;
      await stop();
      if (editBond) await editBonds(dataDir, editBond);
      const sources = names.map((name) => ({ name, open: () => controllers[name].openTransport() }));
      site.radio = await openRadio(sources, { alwaysBond: true, deadlines: { turn: 80, reopen: 20 } });
      site.server = await startServer({ radio: site.radio, dataDir, port: 0 });
      if (!isFirst) return;
      for (const name of ['acme', 'rival']) await site.server.admin.tenants.create({ name, devices: 'all' });
    },
    async join(name) {
      site.radio.members.addSatellite(name).attach(controllers[name].openTransport());
      await expect.poll(() => stateOf(name)).toBe('ready');
    },
    async unplug(name) {
      controllers[name].unplug();
      await expect.poll(() => stateOf(name)).not.toBe('ready');
    },
    /** Only these radios reach the device, the first best. */
    place(device, ...names) {
      for (const [name, controller] of Object.entries(controllers))
        controller.setSignal(device, names.includes(name) ? -40 - 25 * names.indexOf(name) : null);
    },
    async client(tenant = 'acme') {
      const { token } = await site.server.admin.tokens.create({ tenant, subject: 'ada' });
      return RawClient.start(site.server.url, token);
    },
    /** Reads what only a bond opens, and leaves. Resolves with the radio that had the link. */
    async open(name = 'Lock', granted) {
      const client = await site.client();
      const link = await (granted ? client.connect(granted) : client.connectTo(name));
      expect(await client.call('gatt.read', link.at(VALUE))).toEqual(OPENED);
      const device = simulator.devices.find((each) => each.name === name);
      const holder = site.radio.members.holder(device.address);
      await client.call('gatt.disconnect', { connection: link.connection });
      await expect.poll(() => device.connected).toBe(false);
      site.granted = link.device;
      return holder;
    },
    bonds: () => site.server.admin.bonds.list(),
  };
  const stateOf = (name) => site.radio.members.list().find((each) => each.name === name).state;
  onTestFinished(async () => {
    await stop();
    expect(simulator.violations).toEqual([]);
    await simulator.close();
  });
  return site;
}

async function editBonds(dataDir, edit) {
  const store = await openSqliteStore(dataDir);
  for (const { address, content } of await store.db.selectFrom('bond_keys').selectAll().execute()) {
    const edited = { content: JSON.stringify(edit(JSON.parse(content))) };
    await store.db.updateTable('bond_keys').set(edited).where('address', '=', address).execute();
  }
  await store.close();
}

describe('a bond that is made on a site of several radios', () => {
  test('works through each, through a satellite, and when one adapter is left', async () => {
    const site = await startSite();
    await site.start(['hall', 'attic']);
    await site.join('shed');
    for (const name of ['hall', 'attic', 'shed']) {
      site.place(site.lock, name);
      expect(await site.open()).toBe(name);
    }
    await site.start(['shed']);
    expect(await site.open()).toBe('shed');
    expect(await site.bonds()).toMatchObject([{ address: site.lock.address, tenant: 'acme' }]);
  });

  test('is closed to other tenants on every radio, and its removal ends the link where it is', async () => {
    const site = await startSite();
    await site.start(['hall', 'attic']);
    site.place(site.lock, 'hall');
    await site.open();
    site.place(site.lock, 'attic');
    await expect((await site.client('rival')).connectTo('Lock')).rejects.toMatchObject({
      reason: 'BondedElsewhere',
    });
    await (await site.client()).connectTo('Lock');
    expect(site.attic.linkCount).toBe(1);
    await site.server.admin.bonds.delete({ address: site.lock.address });
    await expect.poll(() => site.attic.linkCount).toBe(0);
  });

  test('whose device was reset is reported as lost by any radio', async () => {
    const site = await startSite();
    await site.start(['hall', 'attic']);
    site.place(site.lock, 'hall');
    await site.open();
    site.lock.forgetBond();
    site.place(site.lock, 'attic');
    await expect(site.open()).rejects.toMatchObject(LOST);
  });

  test('with a private device is listed once, and follows it to another radio and address', async () => {
    const site = await startSite({ devices: [lockNamed('Lock', { privacy: true })] });
    await site.start(['hall', 'attic']);
    site.place(site.lock, 'hall');
    await site.open();
    const { granted } = site;

    site.lock.rotateAddress();
    site.place(site.lock, 'hall', 'attic');
    const heard = new Set();
    const stop = site.radio.scan(({ address }) => heard.add(address));
    await expect.poll(() => site.radio.members.signals(site.lock.address)).toHaveLength(2);
    await expect.poll(() => heard.size).toBeGreaterThan(0);
    stop();
    expect([...heard]).toEqual([site.lock.address]);

    site.place(site.lock, 'attic');
    site.lock.rotateAddress();
    expect(await site.open('Lock', granted)).toBe('attic');
    await expect.poll(() => [site.hall.scanning, site.attic.scanning]).toEqual([false, false]);
  });
});

describe("a bond under an adapter's public address", () => {
  async function startBonded(options) {
    const site = await startSite(options);
    await site.start(['hall']);
    await site.open();
    return site;
  }

  test('goes to that radio though another hears better, and names it when it is away', async () => {
    const site = await startBonded();
    await site.join('attic');
    site.place(site.lock, 'attic', 'hall');
    expect(await site.open()).toBe('hall');

    await site.unplug('hall');
    const message = expect.stringContaining(`only through the radio hall (${site.hall.address})`);
    await expect(site.open()).rejects.toMatchObject({ reason: 'ConnectFailed', message });
    await expect((await site.client('rival')).connectTo('Lock')).rejects.toMatchObject({
      reason: 'BondedElsewhere',
    });
  });

  test('is not taken for lost when the adapter is replaced, and follows the adapter to a satellite', async () => {
    const site = await startBonded();
    await site.start(['attic']);
    const message = expect.stringContaining(`only through the adapter ${site.hall.address}`);
    await expect(site.open()).rejects.toMatchObject({ reason: 'ConnectFailed', message });
    await (await site.client()).call('device.forget', { device: site.granted.id });
    await site.join('hall');
    expect(await site.open()).toBe('hall');
    expect(await site.bonds()).toHaveLength(1);
  });

  test("and a device under the site's address can be waited for by one radio at once", async () => {
    const site = await startBonded({ devices: [lockNamed('Lock'), lockNamed('Safe')] });
    const safe = site.simulator.devices[1];
    site.radio.members.addSatellite('shed');
    await site.open('Safe');
    const client = await site.client();
    const [lock, absent] = [await client.choose('Lock'), await client.choose('Safe')];

    safe.inRange = false;
    const waiting = site.open('Safe', absent);
    await expect.poll(() => site.hall.connecting, { interval: 5 }).toBe(true);
    await site.open('Lock', lock);
    safe.inRange = true;
    await waiting;
  });

  describe('that an earlier version stored without the address', () => {
    const editBond = (bond) => ({ ...bond, central: undefined });

    test('is found among the local adapters, and then keeps to the right one', async () => {
      const site = await startBonded();
      await site.start(['attic', 'hall'], { editBond });
      site.place(site.lock, 'attic', 'hall');
      expect(await site.open()).toBe('hall');
      await site.start(['attic']);
      await expect(site.open()).rejects.toThrow(`only through the adapter ${site.hall.address}`);
    });

    test('is lost only when every local adapter has been refused', async () => {
      const site = await startBonded();
      await site.start(['attic', 'hall'], { editBond });
      await site.unplug('hall');
      const message = expect.stringContaining('may have been made through the radio hall');
      await expect(site.open()).rejects.toMatchObject({ reason: 'ConnectFailed', message });

      site.lock.forgetBond();
      site.hall.plugIn();
      await expect.poll(() => site.radio.members.list()[1].state).toBe('ready');
      await expect(site.open()).rejects.toMatchObject(LOST);
    });

    test('works through a satellite if the adapter had no public address', async () => {
      const site = await startBonded({ hall: { address: '00:00:00:00:00:00' } });
      await site.start(['hall'], { editBond });
      await site.join('shed');
      site.place(site.lock, 'shed');
      expect(await site.open()).toBe('shed');
    });
  });
});
