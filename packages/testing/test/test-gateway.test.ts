import { readdirSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { scratchDirectory } from '../../../fixtures/stack.ts';
import { startTestGateway } from '../src/index.ts';

const custom = (n) => `0000000${n}-aaaa-4bbb-8ccc-dddddddddddd`;
const deviceWith = (name, uuids, rest) => ({ name, services: uuids.map((uuid) => ({ uuid })), ...rest });

async function start(options) {
  const gateway = await startTestGateway(options);
  onTestFinished(() => gateway.close());
  return gateway;
}

async function ownTemporaryDirectory() {
  const directory = await scratchDirectory();
  vi.stubEnv('TMPDIR', directory);
  onTestFinished(() => void vi.unstubAllEnvs());
  return directory;
}

describe('a test gateway', () => {
  it('has devices advertise their services, however many, under their whole names', async () => {
    const name = 'A name of twenty-nine letters';
    const many = [1, 2, 3, 4].map(custom).concat('battery_service');
    const gateway = await start({ devices: [deviceWith(name, many)] });
    gateway.simulator.add(deviceWith('Added', [0xffa0], { advertising: { rssi: -40 } }));
    gateway.simulator.add({ name: 'Raw', table: { attributes: [{ handle: 1, service: 0xffb0 }] } });
    const find = async (filter) =>
      (await gateway.createBluetooth().requestDevice({ filters: [filter] })).name;

    expect(await find({ name, services: many })).toBe(name);
    expect(await find({ services: [0xffa0] })).toBe('Added');
    expect(await find({ services: [0xffb0] })).toBe('Raw');
  });

  it('leaves alone a device that says what it advertises', async () => {
    const devices = [{ services: [] }, { manufacturerData: [{ company: 1, data: [2] }] }, () => ({})].map(
      (advertising) => deviceWith('Quiet', [0xffa0], { advertising }),
    );
    const gateway = await start({ devices });
    const choose = (candidates) => (candidates.length === devices.length ? candidates[0] : undefined);
    await gateway.createBluetooth({ choose }).requestDevice({ filters: [{ name: 'Quiet' }] });
    const bluetooth = gateway.createBluetooth({ chooseTimeoutMs: 300 });
    await expect(bluetooth.requestDevice({ filters: [{ services: [0xffa0] }] })).rejects.toThrow(
      'No matching',
    );
  });

  it('frees its port and its store, and may be closed twice', async () => {
    const temporary = await ownTemporaryDirectory();
    const gateway = await start();
    expect(readdirSync(temporary)).toHaveLength(1);
    await gateway.close();
    expect(readdirSync(temporary)).toEqual([]);
    await expect(fetch(gateway.url)).rejects.toThrow();
    expect(() => gateway.createBluetooth()).toThrow('is closed');
  });

  it('names what is wrong with its input, and leaves nothing behind', async () => {
    const temporary = await ownTemporaryDirectory();
    await expect(startTestGateway([])).rejects.toThrow('takes an object');
    await expect(startTestGateway({ device: [] })).rejects.toThrow('has no option "device"');
    await expect(startTestGateway({ devices: {} })).rejects.toThrow('must be an array');
    await expect(startTestGateway({ devices: [deviceWith('Lamp', ['lamp'])] })).rejects.toThrow(
      /Lamp.*"lamp"/,
    );
    await expect(startTestGateway({ devices: [null] })).rejects.toThrow('must be an object');
    expect(readdirSync(temporary)).toEqual([]);
    await expect((await start()).attach({})).rejects.toThrow('takes a Playwright page');
  });
});
