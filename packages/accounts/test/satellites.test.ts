import { expect, it, onTestFinished } from 'vitest';
import { scratchDirectory } from '../../../fixtures/admin.ts';
import { authenticateSatellite, createAdmin, openStore } from '../src/index.ts';

const STOPPED = { ask: async () => undefined, flushAudit: async () => undefined };

async function open() {
  const store = await openStore(await scratchDirectory());
  onTestFinished(() => store.close());
  return { store, admin: createAdmin(store, STOPPED) };
}

it('admits a key until its satellite is deleted, and stores only its hash', async () => {
  const { store, admin } = await open();
  const { key } = await admin.satellites.add({ name: 'attic' });
  expect(await authenticateSatellite(store, `${key}\n`)).toMatchObject({ name: 'attic' });
  expect(await authenticateSatellite(store, key.slice(0, -1))).toBeUndefined();
  const rows = ['satellites', 'changes'].map((table) => store.db.selectFrom(table).selectAll().execute());
  expect(JSON.stringify(await Promise.all(rows))).not.toContain(key.slice(-64));

  await admin.satellites.delete({ satellite: 'attic' });
  await expect(admin.satellites.delete({ satellite: 'attic' })).rejects.toThrow('no satellite named');
  await admin.satellites.add({ name: 'attic' });
  expect(await authenticateSatellite(store, key)).toBeUndefined();
});

it("refuses a name that is taken or could be a local radio's, and too many", async () => {
  const { admin } = await open();
  for (const name of ['hci0', 'HCI12', 'bluez', ' virtual', 'serial:a', 'hci:00', 'tcp://a', '']) {
    await expect(admin.satellites.add({ name }), name).rejects.toMatchObject({ reason: 'Invalid' });
  }
  for (let n = 0; n < 64; n++) await admin.satellites.add({ name: `room ${n}` });
  await expect(admin.satellites.add({ name: 'room 0' })).rejects.toThrow('already');
  await expect(admin.satellites.add({ name: 'attic' })).rejects.toThrow('at most 64');
});
