import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { summary } from '../contest.ts';
import { figure } from '../report.ts';
import { median } from '../statistics.ts';

const ROUNDS = 5;
const REST_MS = 1000;

async function startAndRest(rig, radio) {
  const args = ['serve', '--radio', radio, '--data-dir', await rig.directory()];
  const start = performance.now();
  const server = await rig.server(args);
  const readyMs = performance.now() - start;
  await sleep(REST_MS);
  const megabytes = (1024 * Number(execFileSync('ps', ['-o', 'rss=', '-p', String(server.pid)]))) / 1e6;
  await server.stop();
  return { readyMs, megabytes };
}

export async function rest(rig, report) {
  const radios = { '`tcp://`': (await rig.controller()).url, '`virtual`': 'virtual' };
  const results = Object.keys(radios).map((name) => ({ name, readyMs: [], megabytes: [] }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const result of results) {
      const { readyMs, megabytes } = await startAndRest(rig, radios[result.name]);
      result.readyMs.push(readyMs);
      result.megabytes.push(megabytes);
    }
  }

  report.heading('A gateway at rest');
  report.note(
    '`gattway serve` on a new data directory: the time to its ready line, and its size a second later.',
  );
  report.table(
    ['Radio', 'Ready, ms', 'Resident, MB'],
    results.map(({ name, readyMs, megabytes }) => [name, summary(readyMs), summary(megabytes)]),
  );
  for (const { name, readyMs, megabytes } of results) {
    report.target(`At rest, ${name}: 100 MB`, `${figure(median(megabytes))} MB`, median(megabytes) <= 100);
    report.target(`At rest, ${name}: ready in 1 s`, `${figure(median(readyMs))} ms`, median(readyMs) <= 1000);
  }
}

export async function script(rig, report) {
  const { url } = await rig.server(['serve', '--radio', 'virtual', '--data-dir', await rig.directory()]);
  const request = get(`${url}/gattway.js`, { headers: { 'accept-encoding': 'gzip' }, agent: false });
  const [response] = await once(request, 'response');
  const { length } = await buffer(response);
  const { etag, 'content-encoding': encoding } = response.headers;
  report.target(
    '`/gattway.js`: 38 KB, served gzipped with an ETag',
    `${figure(length / 1000)} KB`,
    length <= 38_000 && encoding === 'gzip' && etag !== undefined,
  );
}
