import { readdir } from 'node:fs/promises';
import { createSimulator } from '@gattway/simulator';
import { expect, it } from 'vitest';
import { scratchDirectory } from '../../../fixtures/stack.ts';
import { createRadio, startServer } from '../src/embedding.ts';

it('says how to get a radio when given something else, before it makes a store', async () => {
  const dataDir = await scratchDirectory();
  for (const radio of [undefined, 'virtual', Promise.resolve(), createSimulator()]) {
    await expect(startServer({ radio, dataDir, port: 0 })).rejects.toThrow('await createRadio(');
  }
  expect(await readdir(dataDir)).toEqual([]);
});

it('says what a radio can be opened from', async () => {
  for (const source of [undefined, { radio: 'virtual' }]) {
    await expect(createRadio(source)).rejects.toThrow("a radio's name");
  }
});

it('gives a radio the time to connect that it is asked to', async () => {
  const radio = await createRadio('virtual', { connectTimeoutMs: 50 });
  const absent = { address: 'c0:00:00:00:00:99', addressType: 'random' };
  await expect(radio.connect(absent, {}, new AbortController().signal)).rejects.toThrow('did not answer');
  await radio.close();
  await expect(createRadio('virtual', { connectTimeoutMs: '30s' })).rejects.toThrow('connectTimeoutMs must');
  await expect(createRadio('virtual', { connectAirShare: 0.5 })).rejects.toThrow('connectAirShare must');
});
