import { createAdmin, openStore } from '@gattway/accounts';
import { expect, it, onTestFinished, vi } from 'vitest';
import { recordingLog } from '../../../fixtures/admin.ts';
import { memberOf, runSatellite } from '../../../fixtures/satellite.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { Store } from '../../accounts/src/store/store.ts';
import { PinKeeper } from '../src/local/pins.ts';

it('drops a deleted satellite though no command can tell the gateway, and a load fails', async () => {
  const log = recordingLog();
  const stack = await startStack({ devices: [], log });
  const shed = await runSatellite(stack, stack.simulator.addController());
  await shed.ready();
  const store = await openStore(stack.dataDir);
  onTestFinished(() => store.close());
  const load = vi.spyOn(PinKeeper.prototype, 'load').mockRejectedValueOnce(new Error('The disk is busy.'));
  onTestFinished(() => load.mockRestore());

  const unheard = createAdmin(store, { ask: async () => undefined });
  await unheard.satellites.delete({ satellite: 'shed' });
  await expect.poll(() => [memberOf(stack, 'shed'), shed.isJoined]).toEqual([undefined, false]);
  expect(log.lines.join()).toContain('Cannot load the pins and satellites');
});

it('does not poll the store while it has no sessions and no satellites', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const stack = await startStack({ devices: [] });
  const reads = vi.spyOn(Store.prototype, 'revisions');
  onTestFinished(() => reads.mockRestore());
  await vi.advanceTimersByTimeAsync(5000);
  expect(reads).not.toHaveBeenCalled();

  await stack.admin.satellites.add({ name: 'attic' });
  reads.mockClear();
  await vi.advanceTimersByTimeAsync(1000);
  expect(reads).toHaveBeenCalledTimes(1);
});
