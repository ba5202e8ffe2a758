const STEPS = 4;
/** The last step is short. It is there for input that a pause in the step before has left unread. */
const LAST_STEP_MS = 20;
/** A timer that is later than this was held up by a pause of the process. */
const LATE_MS = 50;
/** Without a limit, a process that is always busy would have no deadlines. */
const MAX_REPEATS = 4;

export interface Deadline {
  cancel(): void;
}

/**
 * Calls `onPassed` after `ms`, not counting pauses of this process. Node runs timers before it reads
 * input, so after a pause a plain timer blames a peer whose answer is waiting. Here the time passes in
 * steps, a step that ends late is taken again, and input is read once more at the end.
 */
export function setDeadline(ms: number, onPassed: () => void): Deadline {
  const lastStep = Math.min(LAST_STEP_MS, ms / (STEPS + 1));
  let stepsLeft = ms > 0 ? STEPS + 1 : 1;
  let repeatsLeft = MAX_REPEATS;
  let due = 0;
  let timer: NodeJS.Timeout | undefined;
  let lastRead: NodeJS.Immediate | undefined;

  function beginStep(): void {
    const span = Math.ceil(stepsLeft === 1 ? lastStep : (ms - lastStep) / STEPS);
    due = performance.now() + span;
    timer = setTimeout(endStep, span);
  }

  function endStep(): void {
    if (performance.now() - due > LATE_MS && repeatsLeft > 0) repeatsLeft--;
    else stepsLeft--;
    if (stepsLeft > 0) beginStep();
    else lastRead = setImmediate(onPassed);
  }

  beginStep();
  return {
    cancel() {
      clearTimeout(timer);
      clearImmediate(lastRead);
    },
  };
}
