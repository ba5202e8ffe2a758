import type { Central } from './central.ts';
import { Status } from './codes.ts';
import type { Controller } from './controller.ts';

/**
 * Drops links that send nothing, and questions a controller that has fallen quiet: the command's own
 * deadline then finds a dead one. `onQuiet` may restore what an unannounced reset would have undone.
 */
export function watch(controller: Controller, central: Central, onQuiet: () => void): void {
  const { watchdog, transaction } = controller.settings.deadlines;
  let probing = false;

  async function probe(): Promise<void> {
    probing = true;
    await controller.command((hci) => hci.setEventMask());
    const [connection] = central.all;
    if (connection) {
      const status = await controller.command((hci) => hci.readRssi(connection.handle));
      if (status === Status.unknownConnection && central.all.includes(connection)) {
        controller.abandon('The controller has forgotten its links.');
      }
    }
    onQuiet();
    probing = false;
  }

  const timer = setInterval(
    () => {
      for (const connection of central.all) {
        if (controller.buffers.stalledFor(connection.handle) < transaction) continue;
        connection.disconnect('The device takes no data.');
      }
      if (!probing && performance.now() - controller.heardAt >= watchdog) void probe();
    },
    Math.min(watchdog, transaction) / 4,
  );
  void controller.lost.then(() => clearInterval(timer));
}
