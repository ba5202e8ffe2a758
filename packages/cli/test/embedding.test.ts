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

it('opens several radios as one, each with a name, and none twice', async () => {
  const simulator = createSimulator();
  const radio = await createRadio(['virtual', simulator, simulator.addController()], { maxLinks: 2 });
  expect(radio.members.list().map(({ name }) => name)).toEqual(['virtual', 'simulator:2', 'simulator:3']);
  expect(radio.status).toEqual({ state: 'ready', links: 0, maxLinks: 6 });
  await radio.close();
  await expect(createRadio(['virtual', 'virtual'])).rejects.toThrow('named twice');
  await expect(createRadio([simulator, simulator])).rejects.toThrow('given twice');
  await simulator.close();
});

it('gives a radio the time to connect that it is asked to', async () => {
  const radio = await createRadio('virtual', { connectTimeoutMs: 50 });
  const absent = { address: 'c0:00:00:00:00:99', addressType: 'random' };
  await expect(radio.connect(absent, {}, new AbortController().signal)).rejects.toThrow('did not answer');
  await radio.close();
  await expect(createRadio('virtual', { connectTimeoutMs: '30s' })).rejects.toThrow('connectTimeoutMs must');
  await expect(createRadio('virtual', { connectAirShare: 0.5 })).rejects.toThrow('connectAirShare must');
});
