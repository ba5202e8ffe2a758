import { once } from 'node:events';
import { expect, test } from 'vitest';
import { start, startConnected } from './raw-host.ts';

const READ = [0x0a, 3, 0];

test.each([
  ['data-to-controller', 0, 0],
  ['completed-packets', 0, 1],
  ['data-to-host', 1, 0],
])('a packet of the kind %s can be lost, and the next is not', async (kind, completions, answers) => {
  const { simulator, host, link } = await startConnected({});
  const loss = simulator.losePackets(kind);
  for (const round of [0, 1]) {
    host.send(link, READ);
    await host.settle();
    await host.settle();
    const heard = [host.seen(0x13).length, host.inbox.filter((item) => item.channel).length];
    expect([...heard, loss.lost]).toEqual([completions + round, answers + round, 1]);
  }
});

test.each([
  ['command', false],
  ['command-complete', true],
])('a function chooses a %s to lose, until it is stopped', async (chosen, scanning) => {
  const { simulator, host } = await start();
  const loss = simulator.losePackets(({ kind, opcode }) => kind === chosen && opcode === 0x200c, Infinity);
  host.sendCommand(0x200c, [1, 0]);
  await host.settle();
  expect([simulator.scanning, host.seen(0x0e), loss.lost]).toEqual([scanning, [], 1]);
  loss.stop();
  expect(await host.command(0x200c, [0, 0])).toEqual([0]);
});

test('a wrong kind or count is refused', async () => {
  const { simulator } = await start();
  expect(() => simulator.losePackets('acl')).toThrow(/one of command-complete.*not "acl"/);
  expect(() => simulator.losePackets('command', 0)).toThrow(/count must be/);
});

test('stale bytes reach the next host alone', async () => {
  const { simulator } = await start();
  simulator.leaveStaleBytes([0xee, 0x02]);
  expect(await once(simulator.openTransport(), 'data')).toEqual([Buffer.of(0xee, 0x02)]);
  expect(simulator.openTransport().read()).toBe(null);
});
