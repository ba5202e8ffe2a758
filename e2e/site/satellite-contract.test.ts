import { startServer } from '@gattway/server';
import { onTestFinished } from 'vitest';
import { runSatellite } from '../../fixtures/satellite.ts';
import { scratchDirectory } from '../../fixtures/stack.ts';
import { radioContract } from '../../packages/radio/test/contract/index.ts';
import { open } from '../../packages/radio/test/support/helpers.ts';

radioContract(async (simulator, options) => {
  const radio = await open([], options);
  const server = await startServer({ radio, dataDir: await scratchDirectory(), port: 0 });
  onTestFinished(() => server.close());
  await (await runSatellite({ ...server, radio }, simulator)).ready();
  return radio;
});
