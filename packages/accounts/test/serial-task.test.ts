import { expect, it, onTestFinished, vi } from 'vitest';
import { SerialTask } from '../src/serial-task.ts';

it('gives those who ask during a run the next one, together, even if the first fails', async () => {
  const runs = [];
  const task = new SerialTask(() => new Promise((resolve, reject) => runs.push({ resolve, reject })));
  const first = task.run();
  await expect.poll(() => runs).toHaveLength(1);
  const [second, third] = [task.run(), task.run()];
  await new Promise(setImmediate);
  expect(runs).toHaveLength(1);

  runs[0].reject(new Error('The disk is busy.'));
  await expect(first).rejects.toThrow('busy');
  await expect.poll(() => runs).toHaveLength(2);
  runs[1].resolve();
  await Promise.all([second, third, task.stop()]);
  expect(runs).toHaveLength(2);
});

it('runs when first scheduled, unless it has run since, and a last time as it finishes', async () => {
  vi.useFakeTimers({ now: 0 });
  onTestFinished(() => vi.useRealTimers());
  const times = [];
  const task = new SerialTask(async () => void times.push(Date.now()));
  task.schedule(100);
  await vi.advanceTimersByTimeAsync(50);
  task.schedule(100);
  await vi.advanceTimersByTimeAsync(150);
  task.schedule(100);
  await task.run();
  await vi.advanceTimersByTimeAsync(200);
  task.schedule(100);
  await task.finish();
  task.schedule(100);
  await vi.advanceTimersByTimeAsync(200);
  expect(times).toEqual([100, 200, 400]);
});
