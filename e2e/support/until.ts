import { setTimeout as sleep } from 'node:timers/promises';

/** The first truthy result of `check`. Unlike `expect.poll`, it also works outside a test. */
export async function until(what, check, deadlineMs = 15_000) {
  for (const deadline = Date.now() + deadlineMs; Date.now() < deadline; await sleep(30)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Waited ${deadlineMs / 1000} s in vain for ${what}.`);
}
