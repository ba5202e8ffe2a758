import { setTimeout as sleep } from 'node:timers/promises';
import { summary } from '../contest.ts';
import { figure, times } from '../report.ts';
import { median } from '../statistics.ts';

const LISTENERS = 500;
const HERTZ = 50;
const VALUES_A_ROUND = 100;
const ROUNDS = 3;
const [FEW, MANY] = [200, 2000];
/** For a gateway to finish with sessions that have just come or gone. */
const SETTLE_MS = 1000;

export async function fanout(rig, report) {
  const controller = await rig.controller();
  const gateway = await rig.gateway(controller.url, { probe: true });
  const crowd = rig.program('crowd');

  const cpuMs = () => Promise.all([gateway.cpuMs(), crowd('cpuMs')]);
  async function round() {
    const before = await cpuMs();
    await controller.call('notifySteadily', VALUES_A_ROUND, HERTZ);
    const result = await crowd('collect', VALUES_A_ROUND);
    const [gatewayUs, clientUs] = (await cpuMs()).map(
      (ms, i) => (1000 * (ms - before[i])) / VALUES_A_ROUND / LISTENERS,
    );
    return { ...result, gatewayUs, clientUs };
  }

  async function measure(clients) {
    const warmUp = await round();
    const rounds = [];
    while (rounds.length < ROUNDS) rounds.push(await round());
    const samples = (name) => rounds.map((result) => result[name]);
    const lost = rounds.reduce((sum, result) => sum + result.lost, warmUp.lost);
    const p99 = median(samples('p99'));
    report.target(
      `${LISTENERS} ${clients}: nothing lost, p99 under 50 ms`,
      `${lost} lost, ${figure(p99)} ms`,
      lost === 0 && p99 < 50,
    );
    return [clients, String(lost), ...['p50', 'p99', 'gatewayUs', 'clientUs'].map(samples).map(summary)];
  }

  await crowd('open', gateway.url, gateway.token, LISTENERS);
  await crowd('subscribe');
  const real = await measure('real clients');
  await crowd('close');
  await crowd('subscribeBare', gateway.url, gateway.token, LISTENERS);
  const bare = await measure('bare sockets');

  report.heading(`One device notifying ${LISTENERS} sessions at ${HERTZ} Hz`);
  report.note(
    'From the device to the listener. All the listeners share one Node process, whose time is included. Bare ' +
      'sockets give the gateway the same work as real clients, and take less of the machine themselves.',
  );
  report.table(
    ['Listeners', 'Lost', 'Median, ms', 'p99, ms', "Gateway's CPU a value, µs", "Listener's, µs"],
    [real, bare],
  );
}

export async function idle(rig, report) {
  const gateway = await rig.gateway((await rig.controller()).url, { probe: true });
  const crowd = rig.program('crowd');
  const settledMemory = () => sleep(SETTLE_MS).then(gateway.memory);

  // The first sessions also pay for code that is loaded and compiled once.
  await crowd('open', gateway.url, gateway.token, FEW / 4);
  await crowd('close');
  const empty = await settledMemory();

  async function growTo(count) {
    await crowd('open', gateway.url, gateway.token, count - (await crowd('attached')));
    const memory = await settledMemory();
    if ((await crowd('attached')) !== count) throw new Error('Some sessions did not stay');
    const each = (name) => (memory[name] - empty[name]) / count / 1000;
    return { count, resident: each('rss'), live: each('heapUsed') + each('external') };
  }
  const [few, many] = [await growTo(FEW), await growTo(MANY)];

  report.heading('Idle sessions');
  report.note("Kilobytes that each adds to the gateway's process, after a garbage collection.");
  report.table(
    ['Sessions', 'Resident', 'Heap and buffers'],
    [few, many].map(({ count, resident, live }) => [count, resident, live].map(figure)),
  );
  report.target(
    `${figure(MANY)} idle sessions: 50 KB each, resident`,
    `${figure(many.resident)} KB`,
    many.resident <= 50,
  );
  report.target(
    `Linear from ${FEW}: heap for each grows by a tenth at most`,
    times(many.live / few.live),
    many.live / few.live <= 1.1,
  );
}
