import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { openRadio } from '@gattway/radio';
import { createSimulator } from '@gattway/simulator';
import { describe, expect, onTestFinished, test } from 'vitest';
import { radioContract } from '../../packages/radio/test/contract/index.ts';
import { open } from '../../packages/radio/test/support/helpers.ts';
import { scratchDirectory } from '../../fixtures/stack.ts';
import { keepPlugged } from './cable.ts';

/** The path of a pseudo-terminal with the simulator behind it. It vanishes while that is unplugged. */
async function dongle(simulator) {
  const path = join(await scratchDirectory(), 'tty');
  const pull = await keepPlugged(simulator, async (transport) => {
    const socat = spawn('socat', ['STDIO', `PTY,rawer,link=${path}`], { stdio: ['pipe', 'pipe', 'inherit'] });
    const exited = once(socat, 'exit');
    socat.stdin.on('error', () => {});
    socat.stdout.pipe(transport).pipe(socat.stdin);
    await expect.poll(() => existsSync(path)).toBe(true);
    return async () => {
      socat.kill();
      await exited;
    };
  });
  onTestFinished(pull);
  return path;
}

describe('over a pseudo-terminal', () => {
  radioContract(async (simulator, options) => open(`serial:${await dongle(simulator)}`, options));
});

test.each([
  ['', /speed 1000000 baud.* crtscts/s],
  ['?baud=115200&flow=none', /speed 115200 baud.* -crtscts/s],
])('the line is set up as %j says', async (query, settings) => {
  const path = await dongle(createSimulator());
  await open(`serial:${path}${query}`);
  expect(execFileSync('stty', ['-a', '-F', path], { encoding: 'utf8' })).toMatch(settings);
});

test('a port has one radio at a time, and is free once that has closed', async () => {
  const source = `serial:${await dongle(createSimulator())}`;
  const first = await open(source);
  await expect(openRadio(source)).rejects.toThrow(/Another program holds/);
  await first.close();
  await expect.poll(async () => (await open(source)).status.state).toBe('ready');
});
