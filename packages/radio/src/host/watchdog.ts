import type { Central } from '../hci/central.ts';
import { Status } from '../hci/codes.ts';
import type { Controller } from '../hci/controller.ts';
import { within } from '../waiting.ts';
import type { Scanner } from './scanner.ts';

/**
 * Drops links that send nothing, and questions the controller now and then. A dead one misses the
 * command's deadline; one that has reset itself without a word no longer knows its oldest link.
 */
export function watch(controller: Controller, central: Central, scanner: Scanner): void {
  const { watchdog, transaction, turn } = controller.settings.deadlines;
  let probing = false;
  let heardAdvertising = false;

  async function probe(): Promise<void> {
    if (probing) return;
    probing = true;
    await controller.restoreSettings();
    const [oldest] = central.all;
    if (oldest) {
      const status = await controller.command((hci) => hci.readRssi(oldest.handle));
      if (status === Status.unknownConnection) {
        // The answer may have overtaken the news that this one link has ended.
        await within(turn, controller.lost);
        if (central.all.includes(oldest)) controller.abandon('The controller has forgotten its links.');
      }
    }
    if (!heardAdvertising) scanner.restart();
    heardAdvertising = probing = false;
  }

  function dropStalledLinks(): void {
    const stalled = central.all.filter(({ handle }) => controller.buffers.stalledFor(handle) >= transaction);
    for (const connection of stalled) connection.disconnect('The device takes no data.');
  }

  controller.noble.events.on('leAdvertisingReport', () => (heardAdvertising = true));
  const timers = [setInterval(() => void probe(), watchdog), setInterval(dropStalledLinks, transaction / 4)];
  void controller.lost.then(() => timers.forEach(clearInterval));
}
