import { describe, expect, it } from 'vitest';
import { apiClient, MONITOR, outsideAdmin, startStack } from '../../../fixtures/admin.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { gadget, VALUE } from '../../radio/test/contract/rig.ts';

const SOON = { timeout: 20_000 };
const { address } = MONITOR;

/** The first radio hears every device well, and the second badly. */
function spread(stack) {
  for (const device of stack.simulator.devices) {
    stack.controllers[0].setSignal(device, -40);
    stack.controllers[1].setSignal(device, -80);
  }
  return stack.radio.members.list().map(({ name }) => name);
}

const operatorOf = async (site) => apiClient(site, (await site.admin.keys.create({ kind: 'operator' })).key);
const linkCounts = ({ controllers }) => controllers.map(({ linkCount }) => linkCount);
const lastChange = async ({ admin }) => (await admin.audit.changes())[0];

describe('a gateway with two radios', () => {
  it('shows its operator who hears and holds a device, and tells a tenant only the total', async () => {
    const stack = await startStack({ radios: 2 });
    const [near, far] = spread(stack);
    const operator = await operatorOf(stack);
    const signals = async () =>
      (await operator('GET /v1/gateways/local/air')).body.find((each) => each.address === address)?.signals;
    await expect.poll(signals, SOON).toEqual([
      { radio: near, rssi: -40 },
      { radio: far, rssi: -80 },
    ]);
    await (await stack.client()).connectTo(MONITOR.name);

    expect((await operator('GET /v1/gateways/local/links')).body).toMatchObject([{ address, radio: near }]);
    expect((await operator('GET /v1/gateways')).body[0].radios).toEqual([
      { name: near, satellite: false, state: 'ready', slots: 8, slotsUsed: 1 },
      { name: far, satellite: false, state: 'ready', slots: 8, slotsUsed: 0 },
    ]);
    const metrics = (await operator('GET /metrics')).body;
    expect(metrics.split('\n')).toEqual(
      expect.arrayContaining([
        'gattway_radio_slots 16',
        `gattway_adapter_slots{radio="${far}"} 8`,
        `gattway_adapter_slots_used{radio="${near}"} 1`,
        `gattway_adapter_links{radio="${near}"} 1`,
        `gattway_adapter_links{radio="${far}"} 0`,
      ]),
    );
    expect(metrics).toMatch(new RegExp(`gattway_adapter_devices_heard\\{radio="${far}"\\} [1-9]`));
    stack.controllers[1].unplug();
    await expect
      .poll(async () => (await operator('GET /metrics')).body, SOON)
      .toContain(`gattway_adapter_ready{radio="${far}"} 0`);

    const acme = apiClient(stack, (await stack.admin.keys.create({ tenant: 'acme' })).key);
    const [seen] = (await acme('GET /v1/gateways')).body;
    expect([seen.slotsUsed, seen.radios]).toEqual([1, undefined]);
    const pin = `/v1/gateways/local/pins/${address}`;
    const lines = ['GET /v1/satellites', 'POST /v1/satellites', 'DELETE /v1/satellites/x'];
    for (const line of [...lines, 'GET /v1/gateways/local/pins', `PUT ${pin}`, `DELETE ${pin}`]) {
      expect([line, (await acme(line)).status]).toEqual([line, 403]);
    }
  });

  it('connects a pinned device through its radio, after a restart too, until it is unpinned', async () => {
    const stack = await startStack({ radios: 2 });
    const [near, far] = spread(stack);
    const { pins } = await outsideAdmin(stack.dataDir);
    await expect(pins.set({ address, radio: 'attic' })).rejects.toThrow(`The radios are: ${near}, ${far}.`);
    await pins.set({ address, radio: near });
    await pins.set({ address: address.toUpperCase(), radio: far });
    expect(await pins.list()).toEqual([{ address, radio: far }]);
    expect(await lastChange(stack)).toMatchObject({ action: 'device.pin', by: 'local', target: address });

    await stack.reboot();
    const client = await stack.client();
    const { device, connection } = await client.connectTo(MONITOR.name);
    expect(linkCounts(stack)).toEqual([0, 1]);

    const operator = await operatorOf(stack);
    const unpin = async () => (await operator(`DELETE /v1/gateways/local/pins/${address}`)).status;
    expect([await unpin(), await unpin()]).toEqual([204, 404]);
    expect(await lastChange(stack)).toMatchObject({
      action: 'device.unpin',
      by: expect.stringMatching(/^key:/),
    });
    expect(linkCounts(stack)).toEqual([0, 1]);
    await client.call('gatt.disconnect', { connection });
    await expect.poll(() => linkCounts(stack), SOON).toEqual([0, 0]);
    stack.controllers[1].setSignal(stack.simulator.device(MONITOR.name), null);
    await client.connect(device);
    expect(linkCounts(stack)).toEqual([1, 0]);
  });

  it('unpins the devices of a satellite that a command deletes', async () => {
    const stack = await startStack({ radios: 2 });
    const operator = await operatorOf(stack);
    expect((await operator('POST /v1/satellites', { name: 'attic' })).body.key).toMatch(/^gwr_/);
    expect((await operator('GET /v1/satellites')).body).toMatchObject([{ name: 'attic', state: 'absent' }]);
    await operator(`PUT /v1/gateways/local/pins/${address}`, { radio: 'attic' });
    const client = await stack.client();
    const device = await client.choose(MONITOR.name);
    await expect(client.connect(device)).rejects.toThrow();

    await (await outsideAdmin(stack.dataDir)).satellites.delete({ satellite: 'attic' });
    await client.connect(device);
    expect((await stack.admin.gateways.list())[0].radios).toHaveLength(2);
    expect(await lastChange(stack)).toMatchObject({ detail: { unpinned: [address] } });
    expect(await stack.admin.pins.list()).toEqual([]);
  });

  it('keeps one pin for a device that bonds and reveals its identity', async () => {
    const devices = [gadget({ security: 'encrypted' }, { name: 'Lock', privacy: true })];
    const stack = await startStack({ radios: 2, devices, radio: { alwaysBond: true } });
    const [near, far] = spread(stack);
    const [lock] = stack.simulator.devices;
    const { pins } = stack.admin;
    await pins.set({ address: lock.advertisedAddress, radio: far });
    const client = await stack.client();
    await client.call('gatt.read', (await client.connectTo('Lock')).at(VALUE));

    await expect.poll(() => pins.list(), SOON).toEqual([{ address: lock.address, radio: far }]);
    await expect
      .poll(() => stack.admin.devices.links(), SOON)
      .toMatchObject([{ address: lock.address, radio: far }]);
    await pins.set({ address: lock.address, radio: near });
    expect(await pins.list()).toEqual([{ address: lock.address, radio: near }]);
  });
});

describe('a hub', () => {
  it('that has no gateway yet gives a command no key for a satellite', async () => {
    const { satellites } = await (await startTestHub()).outsideAdmin();
    await expect(satellites.add({ name: 'attic' })).rejects.toThrow('This is a hub');
  });

  it("shows a gateway's radios, and pins only the devices within its cap", async () => {
    const hub = await startTestHub();
    const pi = await hub.join('pi', { radios: 2, hub: { devices: [`name=${MONITOR.name}`] } });
    const [near, far] = spread(pi);
    const other = pi.simulator.devices.find((device) => device.address !== address).address;
    await pi.admin.pins.set({ address: other, radio: near });
    const { pins, devices, gateways } = hub.admin;
    expect((await gateways.list())[0].radios).toMatchObject([{ name: near }, { name: far }]);
    await expect.poll(() => devices.air(), SOON).toMatchObject([{ address, signals: [{}, {}] }]);

    await expect(pins.set({ address: other, radio: far })).rejects.toThrow('that this hub may reach');
    await expect(pins.delete({ address: other })).rejects.toThrow('is not pinned');
    await pins.set({ address, radio: far });
    expect(await pins.list()).toEqual([{ address, radio: far }]);
    expect(await pi.admin.pins.list()).toContainEqual({ address: other, radio: near });
    expect(await lastChange(hub)).toMatchObject({
      action: 'device.pin',
      detail: { gateway: 'pi', radio: far },
    });
    expect(await lastChange(pi)).toMatchObject({ action: 'device.pin', by: 'hub' });
    await (await hub.client()).connectTo(MONITOR.name);
    expect(await devices.links()).toMatchObject([{ address, radio: far }]);
    await pins.delete({ address });
    expect(await pins.list()).toEqual([]);

    await expect((await hub.outsideAdmin()).satellites.add({ name: 'attic' })).rejects.toThrow('a hub');
    const refusal = await (await operatorOf(hub))('POST /v1/satellites', { name: 'attic' });
    expect(refusal).toMatchObject({
      status: 400,
      body: { error: { message: expect.stringContaining('a hub') } },
    });
  });
});
