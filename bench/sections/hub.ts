import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createBluetooth } from '@gattway/polyfill';
import { signToken } from '@gattway/server';
import { openAdmin } from '@gattway/server/admin';
import { startNats } from '../../e2e/cluster/nats.ts';
import { startPostgres } from '../../e2e/cluster/postgres.ts';
import { openPage } from '../browser.ts';
import { figure, percent, times } from '../report.ts';
import { median } from '../statistics.ts';

const READS = 500;
const ROUNDS = 7;
const REVOCATIONS = 20;
const GATEWAYS = 500;
const SESSIONS_EACH = 10;
const AT_ONCE = 50;
const SETTLE_MS = 1000;
/** The period of an idle page's pings, which is the longest of any heartbeat. */
const IDLE_MS = 40_000;

/** What the sizing is for. A node is kept within its 16,384 sockets, and to half of its one core. */
const PLAN = { gateways: 100_000, sessions: 100_000, tripsPerSecond: 100_000, sockets: 10_000, load: 0.5 };

export async function hub(rig, report) {
  const latency = await measureLatency(rig);
  const tenth = await measureCapacity(rig, GATEWAYS / 10);
  const full = await measureCapacity(rig, GATEWAYS);
  const both = (name) => `${figure(tenth[name])} and ${figure(full[name])} KB`;

  report.heading('The hub');
  report.table(
    ['Figure', 'Measured'],
    [
      ['A read, straight to the gateway', `${figure(latency.directMs)} ms`],
      ['Added by a hub', `${figure(latency.lone.addedMs)} ms`],
      ['Added by two nodes and NATS', `${figure(latency.cluster.addedMs)} ms`],
      ["A hub's CPU for a round trip", `${figure(latency.lone.cpuUs)} µs`],
      ["The two nodes' CPU for a round trip", `${figure(latency.cluster.cpuUs)} µs`],
      ['The slowest revocation across two nodes', `${figure(latency.revocationMs)} ms`],
      ['Resident memory for a session, at 500 and at 5,000', both('sessionResident')],
      ['Heap and buffers for a session, at 500 and at 5,000', both('sessionLive')],
      ['Heap and buffers for a gateway, at 50 and at 500', both('gatewayLive')],
      ['Resident memory with 500 gateways and 5,000 sessions', `${figure(full.residentMb)} MB`],
      ['CPU with those at rest, of one core', percent(full.idleShare)],
      ['CPU to admit a client', `${figure(full.admitMs)} ms`],
    ],
  );
  printSizing(report, latency, full);
  report.target('A hub adds 1 ms at most', `${figure(latency.lone.addedMs)} ms`, latency.lone.addedMs <= 1);
  report.target(
    'A revocation ends a session within 1 s',
    `${figure(latency.revocationMs)} ms`,
    latency.revocationMs < 1000,
  );
  report.target('Those at rest take 4 % of a core at most', percent(full.idleShare), full.idleShare <= 0.04);
  report.target(
    'One node holds 500 gateways and 5,000 sessions',
    `${full.lost} lost; heap for each is ${times(full.sessionLive / tenth.sessionLive)} that at a tenth`,
    full.lost === 0,
  );
}

function printSizing(report, { cluster }, full) {
  const sockets = PLAN.gateways + PLAN.sessions;
  const measuredSockets = GATEWAYS * (1 + SESSIONS_EACH);
  const cores = (full.idleShare * sockets) / measuredSockets + (cluster.cpuUs * PLAN.tripsPerSecond) / 1e6;
  const nodes = Math.ceil(Math.max(sockets / PLAN.sockets, cores / PLAN.load));
  const perNode = sockets / nodes;
  report.note(
    'The next table is worked out from that one, not measured. It keeps a node to half a core and 10,000 sockets, ' +
      'so that the others can take over from one that dies. TLS, PostgreSQL and NATS come on top.',
  );
  report.table(
    ['For 100,000 gateways', 'Derived as', 'Need'],
    [
      ['Cores', 'CPU at rest × 200,000 ÷ 5,500 sockets + 100,000 round trips on two nodes', figure(cores)],
      ['Nodes', 'The larger of cores × 2, and 200,000 ÷ 10,000 sockets', figure(nodes)],
      [
        'Memory for a node',
        'Resident memory × its sockets ÷ 5,500, and no less than measured',
        `${figure(full.residentMb * Math.max(1, perNode / measuredSockets))} MB`,
      ],
    ],
  );
}

/** Hub nodes on one store, with an admin and a tenant. */
async function startNodes(rig, count, shared = {}) {
  const dataDir = await rig.directory();
  const flags = Object.entries(shared).flatMap(([name, url]) => [`--${name}`, url]);
  const nodes = [];
  while (nodes.length < count)
    nodes.push(await rig.server(['hub', '--data-dir', dataDir, ...flags], { probe: true }));
  const { admin, close } = await openAdmin(dataDir, shared);
  rig.onClose(close);
  await admin.tenants.create({ name: 'bench', devices: 'all' });
  const addGateway = async (name) => (await admin.gateways.create({ name, tenants: ['bench'] })).key;
  return { nodes, admin, addGateway };
}

/** The same reads from the same page: straight to a gateway, through a hub, and across two nodes. */
async function measureLatency(rig) {
  const page = await openPage(rig);
  const [postgres, nats] = [await startPostgres(), await startNats()];
  rig.onClose(() => Promise.all([postgres.stop(), nats.kill()]));

  async function throughHub(count, shared) {
    const { nodes, admin, addGateway } = await startNodes(rig, count, shared);
    const controller = await rig.controller();
    const args = ['--radio', controller.url, '--data-dir', await rig.directory(), '--hub', nodes.at(-1).url];
    await rig.server(['serve', ...args], { env: { GATTWAY_HUB_KEY: await addGateway('pi') } });
    for (let tries = 0; tries < 100 && !(await admin.gateways.list())[0].online; tries++) await sleep(100);
    const { token } = await admin.tokens.create({ tenant: 'bench' });
    return { url: nodes[0].url, token, controller, nodes, admin };
  }
  const controller = await rig.controller();
  const routes = [
    { ...(await rig.gateway(controller.url)), controller, nodes: [] },
    await throughHub(1),
    await throughHub(2, { database: postgres.url, nats: nats.url }),
  ];

  async function read({ url, controller, nodes }) {
    const cpuMs = async () =>
      (await Promise.all(nodes.map((node) => node.cpuMs()))).reduce((a, b) => a + b, 0);
    const before = await cpuMs();
    const { ms } = await page('run', url, 'read', READS);
    const cpuUs = (1000 * ((await cpuMs()) - before)) / READS;
    await controller.call('untilIdle');
    return { ms, cpuUs };
  }
  for (const route of routes) {
    await page('open', 'gattway', route.url, route.token);
    await read(route);
  }
  const rounds = [];
  while (rounds.length < ROUNDS)
    rounds.push([await read(routes[0]), await read(routes[1]), await read(routes[2])]);
  const summarise = (index) => ({
    addedMs: median(rounds.map((round) => round[index].ms - round[0].ms)),
    cpuUs: median(rounds.map((round) => round[index].cpuUs)),
  });
  return {
    directMs: median(rounds.map(([{ ms }]) => ms)),
    lone: summarise(1),
    cluster: summarise(2),
    revocationMs: await slowestRevocation(routes[2]),
  };
}

async function slowestRevocation({ url, admin }) {
  let slowest = 0;
  for (let round = 0; round < REVOCATIONS; round++) {
    const { token } = await admin.tokens.create({ tenant: 'bench' });
    const bluetooth = createBluetooth({ url, token });
    await bluetooth.getDevices();
    const ended = once(bluetooth.gattway, 'statechange', { signal: AbortSignal.timeout(30_000) });
    // Each falls at another point between two of the node's polls.
    await sleep(10 * round);
    await admin.tokens.revoke({ token });
    const revokedAt = performance.now();
    await ended;
    slowest = Math.max(slowest, performance.now() - revokedAt);
    const { error } = bluetooth.gattway;
    if (!/revoked/.test(error?.message)) throw new Error('The session ended otherwise.', { cause: error });
  }
  return slowest;
}

async function inGroups(count, action) {
  for (let start = 0; start < count; start += AT_ONCE) {
    await Promise.all(Array.from({ length: Math.min(AT_ONCE, count - start) }, (_, i) => action(start + i)));
  }
}

/** A fresh node, with this many gateways and their idle sessions. Each session has a token of its own. */
async function measureCapacity(outerRig, gateways) {
  const rig = outerRig.part();
  const { nodes, admin, addGateway } = await startNodes(rig, 1);
  const [node] = nodes;
  const [fleet, crowd] = [rig.program('fleet'), rig.program('crowd')];
  const { key } = await admin.keys.create({ tenant: 'bench', kind: 'signing' });
  const join = async (gateway) => fleet('join', node.url, await addGateway(gateway));
  const open = async (gateway, user) =>
    crowd('open', node.url, await signToken({ key, gateway, subject: `user ${user}` }), 1);
  const settledMemory = () => sleep(SETTLE_MS).then(node.memory);
  const sessions = gateways * SESSIONS_EACH;

  // The first sessions also pay for code that is loaded and compiled once.
  await join('warm-up');
  await inGroups(AT_ONCE, (i) => open('warm-up', i));
  await crowd('close');
  const empty = await settledMemory();
  await inGroups(gateways, (i) => join(`pi ${i}`));
  const joined = await settledMemory();
  const beforeAdmitting = await node.cpuMs();
  await inGroups(sessions, (i) => open(`pi ${i % gateways}`, i));
  const admitMs = ((await node.cpuMs()) - beforeAdmitting) / sessions;
  const loaded = await settledMemory();
  const beforeIdling = await node.cpuMs();
  if (gateways === GATEWAYS) await sleep(IDLE_MS);
  const idleShare = ((await node.cpuMs()) - beforeIdling) / IDLE_MS;

  const { online, resumes } = await fleet('count');
  const lost = sessions - (await crowd('attached')) + (gateways + 1 - online) + resumes;
  await rig.close();
  const live = ({ heapUsed, external }) => (heapUsed + external) / 1000;
  return {
    sessionResident: (loaded.rss - joined.rss) / 1000 / sessions,
    sessionLive: (live(loaded) - live(joined)) / sessions,
    gatewayLive: (live(joined) - live(empty)) / gateways,
    residentMb: loaded.rss / 1e6,
    idleShare,
    admitMs,
    lost,
  };
}
