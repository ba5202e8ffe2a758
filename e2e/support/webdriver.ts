// What WebDriver and WebDriver BiDi have in common.
import { spawn } from 'node:child_process';
import { once } from 'node:events';

export const START_MS = 45_000;
export const COMMAND_MS = 40_000;

const KEYS = {
  Backspace: '\uE003',
  Tab: '\uE004',
  Enter: '\uE006',
  Escape: '\uE00C',
  ArrowDown: '\uE015',
  PageUp: '\uE00E',
  PageDown: '\uE00F',
};

const strokeOf = (key) => ['keyDown', 'keyUp'].map((type) => ({ type, value: KEYS[key] ?? key }));

/** Starts a program in a group of its own, so that `stop()`, or the end of this process, ends all of it. */
export function startGroup(command, args, options) {
  const child = spawn(command, args, { detached: true, ...options });
  const exited = once(child, 'exit');
  function stop() {
    process.off('exit', stop);
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid);
    return exited;
  }
  process.on('exit', stop);
  /** Passes a promise on, and stops the program if it fails. */
  const orStop = (step) => step.catch((error) => stop().then(() => Promise.reject(error)));
  return { child, stop, orStop };
}

/** A driver's `run` and input, from the means to await an expression that gives text, and to perform actions. */
export function pageMethods(evaluate, perform) {
  const act = (type, actions) => perform([{ type, id: type, actions }]);
  return {
    async run(source) {
      const { value, error } = JSON.parse(
        // Not `then`, which zone.js makes return a promise that a driver does not know.
        await evaluate(`(async () => {
          try {
            return JSON.stringify({ value: await (${source}) });
          } catch (error) {
            return JSON.stringify({ error: String(error) });
          }
        })()`),
      );
      if (error) throw new Error(error);
      return value;
    },
    clickAt: (x, y) =>
      act('pointer', [
        { type: 'pointerMove', x: Math.round(x), y: Math.round(y), duration: 0 },
        { type: 'pointerDown', button: 0 },
        { type: 'pointerUp', button: 0 },
      ]),
    scrollAt: (x, y) =>
      act('wheel', [{ type: 'scroll', x: Math.round(x), y: Math.round(y), deltaX: 0, deltaY: 100 }]),
    press: (key) => act('key', strokeOf(key)),
    type: (text) => act('key', [...text].flatMap(strokeOf)),
  };
}
