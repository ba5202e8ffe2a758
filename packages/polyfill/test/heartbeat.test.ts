import { expect, onTestFinished, test, vi } from 'vitest';
import { Heartbeat } from '../src/client/heartbeat.ts';
import { Socket } from '../src/client/socket.ts';
import { connect, request, start } from './support.ts';

/** A heartbeat of 5 s on a clock of its own. `pings` and `silentAt` are in seconds. */
function startHeartbeat(isInUse) {
  vi.useFakeTimers({ now: 0 });
  onTestFinished(() => vi.useRealTimers());
  const link = { isInUse, isDead: false, pings: [], silentAt: undefined };
  link.heartbeat = new Heartbeat(5000, 0, {
    send() {
      link.pings.push(Date.now() / 1000);
      setTimeout(() => link.isDead || link.heartbeat.hear(), 10);
    },
    isInUse: () => link.isInUse,
    silent: () => (link.silentAt = Date.now() / 1000),
  });
  return link;
}

test.each([
  ['in use', true, [0, 5, 10], 15],
  ['at rest', false, [0, 40], 45],
])('a session %s finds a socket that died after 6 s', (_, isInUse, pings, silentAt) => {
  const link = startHeartbeat(isInUse);
  vi.advanceTimersByTime(6000);
  link.isDead = true;
  vi.advanceTimersByTime(100_000);
  expect(link).toMatchObject({ pings, silentAt });
});

test('a session that comes into use tests its socket at once', () => {
  const link = startHeartbeat(false);
  vi.advanceTimersByTime(12_000);
  link.isDead = link.isInUse = true;
  link.heartbeat.wake();
  vi.advanceTimersByTime(100_000);
  expect(link).toMatchObject({ pings: [0, 12], silentAt: 17 });
});

test('a session is in use for as long as it holds a device, and a call wakes its heartbeat', async () => {
  const establish = vi.spyOn(Socket.prototype, 'establish');
  const wake = vi.spyOn(Heartbeat.prototype, 'wake');
  onTestFinished(() => vi.restoreAllMocks());
  const { bluetooth } = await start();
  const device = await request(bluetooth);
  const [isInUse] = establish.mock.lastCall;
  await expect.poll(isInUse).toBe(false);
  wake.mockClear();
  await connect(device);
  expect([isInUse(), wake.mock.calls.length > 0]).toEqual([true, true]);
  device.gatt.disconnect();
  await expect.poll(isInUse).toBe(false);
});
