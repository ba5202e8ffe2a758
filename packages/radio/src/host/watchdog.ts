import { setDeadline } from '../deadline.ts';
import type { Central } from '../hci/central.ts';
import { Status } from '../hci/codes.ts';
import type { Connection } from '../hci/connection.ts';
import type { Controller } from '../hci/controller.ts';
import { within } from '../waiting.ts';
import type { Scanner } from './scanner.ts';

/**
 * Checks that each link's data moves, and questions the controller now and then. A dead one misses the
 * command's deadline. One that has reset itself without a word knows none of its links, whereas a lost
 * Disconnection Complete leaves only that link unknown.
 */
export function watch(controller: Controller, central: Central, scanner: Scanner): void {
  const { command, watchdog, transaction, turn } = controller.settings.deadlines;
  const flowPeriod = Math.min(command / 5, transaction / 30);
  let heardAdvertising = false;

  async function question(): Promise<void> {
    await controller.restoreSettings();
    const unknown: Connection[] = [];
    for (const connection of central.all) if (await connection.isUnknown()) unknown.push(connection);
    if (unknown.length > 0) await closeUnknown(unknown);
    if (!heardAdvertising) scanner.restart();
    heardAdvertising = false;
  }

  async function closeUnknown(unknown: Connection[]): Promise<void> {
    // The answer may have overtaken the news that the link has ended.
    await within(turn, controller.lost);
    const links = central.all;
    // With no link known, the two cannot be told apart, and starting over costs no link.
    if (links.length > 0 && links.every((link) => unknown.includes(link))) {
      controller.abandon('The controller has forgotten its links.');
    } else {
      for (const connection of unknown) connection.close(Status.unknownConnection);
    }
  }

  function checkFlow(): void {
    for (const connection of central.all) connection.checkFlow(Math.round(transaction / flowPeriod));
  }

  function repeat(ms: number, work: () => void | Promise<void>): void {
    const run = async (): Promise<void> => {
      await work();
      if (!controller.loss) timer = setDeadline(ms, () => void run());
    };
    let timer = setDeadline(ms, () => void run());
    void controller.lost.then(() => timer.cancel());
  }

  controller.reports.add(() => (heardAdvertising = true));
  repeat(watchdog, question);
  repeat(flowPeriod, checkFlow);
}
