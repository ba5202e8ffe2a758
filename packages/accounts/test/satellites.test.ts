import { expect, it, onTestFinished, vi } from 'vitest';
import { scratchDirectory } from '../../../fixtures/admin.ts';
import { authenticateSatellite, createAdmin, loadSatellites, openStore, watchStore } from '../src/index.ts';

const STOPPED = { ask: async () => undefined, flushAudit: async () => undefined };

async function open(dataDir?) {
  const store = await openStore(dataDir ?? (await scratchDirectory()));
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

it('lets a watcher learn of changes on another connection, even if a load fails', async () => {
  const dataDir = await scratchDirectory();
  const [{ store }, { admin }] = [await open(dataDir), await open(dataDir)];
  let names;
  const load = vi.fn(async () => void (names = (await loadSatellites(store)).map(({ name }) => name)));
  const watch = await watchStore(store, load, { warn() {} });
  onTestFinished(watch.stop);
  await watch.refresh();
  expect(load).toHaveBeenCalledTimes(1);

  load.mockRejectedValueOnce(new Error('The disk is busy.'));
  await admin.satellites.add({ name: 'attic' });
  await watch.refresh().catch(() => undefined);
  await vi.waitFor(() => expect(names).toEqual(['attic']), 10_000);

  await watch.stop();
  await admin.satellites.add({ name: 'cellar' });
  await watch.refresh();
  expect(names).toEqual(['attic']);
});
