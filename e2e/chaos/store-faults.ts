import { execFileSync } from 'node:child_process';
import { setTimeout as pause } from 'node:timers/promises';
import { openAdmin } from '@gattway/server/admin';
import { expect } from 'vitest';
import { tryToken } from '../../fixtures/admin.ts';
import { RawClient } from '../../fixtures/raw-client.ts';
import { lockStore } from '../../fixtures/store-faults.ts';

const REVOCATION_MS = 1000;

/**
 * Revokes a live session's token as a command does, around a fault. `begin` starts the fault and returns what ends
 * it. A revocation is either refused with its cause, or ends the session within a second of being confirmed.
 */
function withRevocations(begin, refusal = undefined) {
  async function strike(stack, { random }) {
    const { admin, close } = await openAdmin(stack.dataDir);
    const [before, during] = [await victimOf(stack, admin), await victimOf(stack, admin)];
    const { hasEnded } = await before.revoke();
    const end = begin(stack, random);
    const attempt = during.revoke().catch((error) => ({ error }));
    try {
      // The server has a write of its own to make.
      stack.token().catch(() => {});
      await Promise.all([hasEnded, pause(200 + random.below(300))]);
      if (refusal) expect((await attempt).error?.message).toMatch(refusal);
    } finally {
      end();
    }
    const outcome = refusal ? await during.revoke() : await attempt;
    expect(outcome.error).toBeUndefined();
    await outcome.hasEnded;
    await close();
  }
  return { weight: 1, target: 'stack', strike };
}

async function victimOf(stack, admin) {
  const token = await stack.token();
  const client = await RawClient.start(stack.url, token);
  async function checkEnd(confirmedAt) {
    expect(await client.ended()).toBe('TokenRevoked');
    expect(runningTime() - confirmedAt).toBeLessThan(REVOCATION_MS);
    expect(await tryToken(stack, token)).toBe('TokenRevoked');
  }
  return {
    async revoke() {
      await admin.tokens.revoke({ token });
      return { hasEnded: checkEnd(runningTime()) };
    },
  };
}

let pausedMs = 0;
/** A process can do nothing while it is paused, so that time is not counted. */
const runningTime = () => performance.now() - pausedMs;

function pauseProcess(_, random) {
  const startedAt = performance.now();
  const seconds = (300 + random.below(500)) / 1000;
  execFileSync('sh', ['-c', 'kill -STOP $0; sleep $1; kill -CONT $0', String(process.pid), String(seconds)]);
  pausedMs += performance.now() - startedAt;
  return () => {};
}

/** The kernel refuses every write of this process to a file. */
function fillDisk() {
  const limit = (size) => execFileSync('prlimit', [`--pid=${process.pid}`, `--fsize=${size}:`]);
  limit(0);
  return () => limit('unlimited');
}

/** None of these may end a GATT connection. */
export const STORE_FAULTS = {
  'store locked': withRevocations(({ dataDir }) => lockStore(dataDir)),
  'process paused': withRevocations(pauseProcess),
  ...(process.platform === 'linux' && { 'disk full': withRevocations(fillDisk, /disk is full/) }),
};
