import { canonicalUuid } from '@gattway/protocol';
import { describe, expect, it } from 'vitest';
import { bytesOf, connect, DATA, gadget, open, outcome, request, startConnected } from './support.ts';

const [SECOND, READ_ONLY, PRIVACY_FLAG] = [0xaa02, 0xaa03, 0x2a02];
const characteristics = [
  { uuid: SECOND, properties: ['read', 'write'], value: [0] },
  { uuid: READ_ONLY, properties: ['read'], value: [0] },
  { uuid: PRIVACY_FLAG, properties: ['read', 'write'], value: [0] },
];
const ONE = Uint8Array.of(1);

async function start(options) {
  const devices = [gadget({ characteristics, advertising: { rssi: -63 } })];
  const scene = await startConnected({ devices, radio: { deadlines: { hold: 20 } }, ...options });
  const entry = async (uuid, value = ONE) => ({
    characteristic: await scene.service.getCharacteristic(uuid),
    value,
  });
  return { ...scene, gattway: scene.gatt.gattway, entry };
}

it('tells the RSSI and the parameters of the link, while there is one', async () => {
  const { gatt, gattway } = await start({ simulator: { profile: 'dongle' } });
  expect([await gattway.readRssi(), gatt.gattway === gattway]).toEqual([-63, true]);
  const mtu = gatt.maxWriteWithoutResponseSize + 3;
  await expect
    .poll(() => gattway.getLink())
    .toEqual({
      mtu: expect.toSatisfy((it) => it >= mtu),
      intervalMs: expect.any(Number),
      phy: '2M',
      dataLength: 251,
    });
  gatt.disconnect();
  expect(await outcome(gattway.readRssi())).toMatch(/^NetworkError/);
});

it('says so if the adapter cannot read the RSSI', async () => {
  const { gattway } = await start({ simulator: { unsupportedCommands: [0x1405] } });
  expect(await outcome(gattway.readRssi())).toMatch(/^NotSupportedError: .*RSSI/);
});

it('gives a shared link the highest priority, for as long as that connection lasts', async () => {
  const { stack, token, gattway } = await start();
  const isSlow = () =>
    expect.poll(async () => (await gattway.getLink()).intervalMs >= 100, { timeout: 5000 });
  await gattway.requestPriority('low');
  await isSlow().toBe(true);
  const other = await connect(await request(open({ url: stack.url, token })));
  await other.gatt.gattway.requestPriority('high');
  await isSlow().toBe(false);
  other.gatt.disconnect();
  await isSlow().toBe(true);
  expect(await outcome(gattway.requestPriority('urgent'))).toMatch(/^TypeError.*priority/);
});

describe('writeReliably', () => {
  it('writes short and long values together, and is audited', async () => {
    const { stack, gattway, entry, data, remote, peripheral } = await start();
    const long = Uint8Array.from({ length: 512 }, (_, index) => index);
    await gattway.writeReliably([await entry(DATA), await entry(SECOND, long)]);
    const written = [remote, peripheral.characteristic(SECOND)].map(({ writes }) =>
      writes.map((it) => [...it]),
    );
    expect([written, bytesOf(data.value)]).toEqual([[[[1]], [[...long]]], [1]]);
    const audited = async () => JSON.stringify(await stack.admin.audit.list());
    for (const uuid of [DATA, SECOND]) await expect.poll(audited).toContain(canonicalUuid(uuid));
  });

  it.each([
    ['the device refuses one', {}, ({ entry }) => entry(READ_ONLY), 'NotSupportedError'],
    ['one is blocklisted', {}, ({ entry }) => entry(PRIVACY_FLAG), 'SecurityError'],
    ['the token is read-only', { readOnly: true }, ({ entry }) => entry(SECOND), 'SecurityError'],
    ['one is too long', {}, ({ entry }) => entry(SECOND, new Uint8Array(513)), 'InvalidModificationError'],
    ['one is no characteristic', {}, ({ service }) => ({ characteristic: service, value: ONE }), 'TypeError'],
  ])('writes nothing if %s', async (_title, token, second, name) => {
    const scene = await start({ token });
    const writes = [await scene.entry(DATA), await second(scene)];
    await expect(scene.gattway.writeReliably(writes)).rejects.toMatchObject({ name });
    expect([scene.remote.writes, bytesOf(await scene.data.readValue())]).toEqual([[], [1, 2, 3]]);
  });
});
