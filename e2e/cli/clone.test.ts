import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AttError, Channel, sensorBeacon } from '@gattway/simulator';
import { describe, expect, it } from 'vitest';
import { startTestHub } from '../../fixtures/hub.ts';
import { startStack } from '../../fixtures/stack.ts';
import { declarationOf } from '../../packages/cli/src/clone/declaration.ts';
import { createBluetooth } from '../../packages/polyfill/src/index.ts';
import { gattway } from '../support/command.ts';

const ADDRESS = 'c0:11:22:33:44:55';
const CUSTOM = '12345678-aaaa-4bbb-8ccc-dddddddddddd';
const NAME = '"\'`${x}*/\n\u001b\u2028\u202e\\é';
const SMP_PAIRING_REQUEST = 0x01;

const battery = {
  uuid: 'battery_service',
  secondary: true,
  characteristics: [{ uuid: 'battery_level', properties: ['read', 'notify'], value: [87] }],
};
const original = {
  name: NAME,
  address: ADDRESS,
  mtu: 100,
  advertising: {
    services: [0xffa0, 'human_interface_device'],
    manufacturerData: [
      { company: 0x1019, data: [1, 2] },
      { company: 0x004c, data: [2, 21] },
    ],
    serviceData: [{ service: 0xffa0, data: [9] }],
    txPower: -4,
  },
  services: [
    {
      uuid: CUSTOM,
      includes: [battery],
      characteristics: [
        { uuid: 0xffa1, value: '"; throw 1; //\\', descriptors: [{ uuid: 0x2901, value: 'Level' }] },
        { uuid: 0xffa1, value: Array.from({ length: 512 }, (_, i) => i % 256) },
        { uuid: 0xffa2, properties: ['writeWithoutResponse', 'write', 'reliableWrite', 'indicate'] },
        { uuid: 0xffa3, properties: ['broadcast', 'read'], value: [] },
        { uuid: 0xffa4, value: 'after pairing', security: 'encrypted' },
        { uuid: 'serial_number_string', value: 'SERIAL' },
      ],
    },
    { uuid: 'human_interface_device', characteristics: [{ uuid: 0x2a4d, value: 'KEYS' }] },
  ],
  onConnect: (device) => device.requestSecurity(),
};

describe('gattway device clone', () => {
  it('prints a declaration that simulates the same device, and never pairs', async () => {
    const real = await startStack({ devices: [original] });
    const security = [];
    real.simulator
      .device(ADDRESS)
      .intercept((channel, [code]) => channel === Channel.smp && security.push(code));
    const source = await gattway('--data-dir', real.dataDir, 'device', 'clone', ADDRESS.toUpperCase());
    expect(security).not.toContain(SMP_PAIRING_REQUEST);
    expect(real.simulator.linkCount).toBe(0);
    expect(source.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u2028\u202e]/u);
    expect(source).not.toMatch(/SERIAL|KEYS|after pairing|"1812"|"2a25"|company: 0x4c/);

    const file = join(real.dataDir, 'clone.mjs');
    await writeFile(file, source);
    const { default: declaration } = await import(file);
    const copy = await startStack({ devices: [declaration] });
    const [before, after] = await Promise.all(
      [real, copy].map(({ admin }) => admin.devices.clone({ address: ADDRESS })),
    );
    expect(after).toEqual({ ...before, sighting: { ...before.sighting, ageMs: expect.any(Number) } });

    expect(declaration).toMatchObject({
      name: NAME,
      mtu: 100,
      advertising: { services: ['ffa0'], manufacturerData: [{ company: 0x1019, data: [1, 2] }], txPower: -4 },
    });
    const custom = declaration.services.find(({ uuid }) => uuid === CUSTOM);
    expect(custom.includes).toMatchObject([{ secondary: true, characteristics: [{ value: [87] }] }]);
    expect(custom.characteristics).toMatchObject([
      { value: '"; throw 1; //\\', descriptors: [{ uuid: '2901', value: 'Level' }] },
      { value: original.services[0].characteristics[1].value },
      { properties: ['writeWithoutResponse', 'write', 'indicate', 'reliableWrite'] },
      { properties: ['broadcast', 'read'] },
      { uuid: 'ffa4', security: 'encrypted' },
    ]);
  });

  it('works through a hub, for the devices that the hub may reach', async () => {
    const hub = await startTestHub();
    let connections = 0;
    const hidden = { name: 'Hidden', address: 'c0:00:00:00:00:01', onConnect: () => connections++ };
    const devices = [hidden, { name: 'Shared', address: ADDRESS }];
    const { server } = await hub.join('pi', { devices, hub: { devices: ['name=Shared'] } });
    const refused = hub.admin.devices.clone({ address: hidden.address }).catch((error) => error);
    const cloned = await hub.admin.devices.clone({ address: ADDRESS });
    expect(declarationOf(cloned, expect.unreachable).services).toHaveLength(2);
    await server.close();
    expect(await refused).toBeInstanceOf(Error);
    expect(connections).toBe(0);
  });

  it('leaves a device with the tenant that holds it', async () => {
    const { url, token, admin } = await startStack({ devices: [{ name: 'Held', address: ADDRESS }] });
    const bluetooth = createBluetooth({ url, token: await token() });
    const { gatt } = await bluetooth.requestDevice({ acceptAllDevices: true });
    await gatt.connect();
    await expect(admin.devices.clone({ address: ADDRESS })).rejects.toThrow(/Cannot clone .* is in use/);
    expect(await admin.devices.links()).toMatchObject([{ tenant: 'acme' }]);
    bluetooth.gattway.close();
  });

  it('takes a beacon, a slow refusal and too long an advertisement as they are, and says what is missing', async () => {
    let turn = 0;
    const refuseLate = () => new Promise((_, reject) => setTimeout(reject, 2200, new AttError(0x80)));
    const { admin, simulator } = await startStack({
      devices: [
        sensorBeacon(),
        {
          address: ADDRESS,
          advertising: () => ({ manufacturerData: [{ company: turn++ % 3, data: Array(20).fill(1) }] }),
          services: [{ uuid: 0xffa0, characteristics: [{ uuid: 0xffa1, onRead: refuseLate }] }],
        },
      ],
    });
    const warnings = [];
    const [beacon, odd] = await Promise.all(
      simulator.devices.map(async ({ address }) =>
        declarationOf(await admin.devices.clone({ address }), (line) => warnings.push(line)),
      ),
    );
    expect(beacon).toMatchObject({
      name: 'Sensor Beacon',
      advertising: { connectable: false },
      services: [],
    });
    expect(odd.advertising.manufacturerData).toHaveLength(2);
    expect(warnings).toEqual([
      expect.stringContaining('too long'),
      expect.stringContaining('ffa1 was refused'),
    ]);
  });
});
