import { after } from '../client/timers.ts';
import { exception } from '../idl/operation.ts';
import type { BluetoothOptions, Candidate } from '../types.ts';
import type { OpenChooserView } from './chooser.ts';

function firstMatch(candidates: Candidate[]): Candidate | undefined {
  return candidates.find(({ busy }) => !busy) ?? candidates[0];
}

/** A chooser that a program drives. Nobody watches it, so a problem fails the request at once. */
export function automaticChoice(options: BluetoothOptions): OpenChooserView {
  const { choose = firstMatch, chooseTimeoutMs = 30_000 } = options;
  return (actions) => {
    let unseen: Candidate[] | undefined;
    let isAsking = false;
    let isLate = false;
    const timer = after(chooseTimeoutMs, () => {
      isLate = true;
      void ask();
    });

    // `choose` may be waiting for a person, so the deadline never cuts a call of it short.
    async function ask(): Promise<void> {
      if (isAsking) return;
      isAsking = true;
      try {
        while (unseen) {
          const candidates = unseen;
          unseen = undefined;
          const choice = await choose(candidates);
          if (choice === null) return actions.cancel();
          if (choice) return actions.choose(typeof choice === 'string' ? choice : choice.id);
          if (isLate) break;
        }
        isAsking = false;
        if (isLate)
          throw exception('NotFoundError', `No matching device was chosen in ${chooseTimeoutMs} ms.`);
      } catch (error) {
        actions.cancel(error);
      }
    }

    return {
      update({ candidates, problem }) {
        if (problem) return actions.cancel();
        unseen = candidates.length > 0 ? candidates : undefined;
        void ask();
      },
      close() {
        unseen = undefined;
        clearTimeout(timer);
      },
    };
  };
}
