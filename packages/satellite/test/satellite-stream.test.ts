import { expect, onTestFinished, test, vi } from 'vitest';
import { SatelliteStream } from '../src/gateway/satellite-stream.ts';

function openStream() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => vi.useRealTimers());
  let satellite;
  const socket = {
    listen: (listener) => (satellite = listener),
    send() {},
    close() {},
    pause() {},
    resume() {},
  };
  const stream = new SatelliteStream(socket);
  onTestFinished(() => void stream.destroy());
  return { stream, satellite };
}

/** The share of a made-up minute that the host spends on endless frames, which cost it `costOf(index)` ms each. */
async function shareOf(costOf) {
  const { stream, satellite } = openStream();
  let frames = 0;
  let spent = 0;
  stream.on('data', () => {
    const ms = costOf(frames++);
    spent += ms;
    vi.advanceTimersByTime(ms);
  });
  for (let count = 0; count < 5000; count++) satellite.frame(Buffer.of(4));
  while (performance.now() < 60_000) {
    await new Promise(setImmediate);
    vi.advanceTimersToNextTimer();
  }
  return spent / performance.now();
}

// A frame of private addresses is dear when there are many bonds, since each is tried against every bond's key.
test.each([
  ['cheap', () => 5],
  ['dear', () => 200],
  ['cheap and dear in turn', (index) => (index % 2 ? 200 : 1)],
])("a satellite gets about a quarter of the gateway's time for frames that are %s", async (_, costOf) => {
  const share = await shareOf(costOf);
  expect(share).toBeGreaterThan(0.2);
  expect(share).toBeLessThan(0.33);
});

test('a long frame that is dear is read with breaks, and arrives whole', async () => {
  const { stream, satellite } = openStream();
  const frame = Buffer.from(Array.from({ length: 4096 }, (_, index) => index % 251));
  const chunks = [];
  let longest = 0;
  stream.on('data', (chunk) => {
    chunks.push(chunk);
    vi.advanceTimersByTime(chunk.length / 20);
  });
  satellite.frame(frame);
  for (let read = 0; read < frame.length; vi.advanceTimersToNextTimer()) {
    await new Promise(setImmediate);
    const before = read;
    read = Buffer.concat(chunks).length;
    longest = Math.max(longest, read - before);
  }
  expect(Buffer.concat(chunks)).toEqual(frame);
  expect(longest).toBeLessThan(frame.length / 8);
});
