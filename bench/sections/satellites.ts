import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { airTimeLimit } from 'gattway/simulator';
import { selfSigned } from '../../fixtures/certificate.ts';
import { figure, percent } from '../report.ts';
import { takeWrites } from './writes.ts';

const SATELLITES = 10;
const DEVICES_EACH = 7;
const HERTZ = 10;
const PROFILES = ['pi3', 'pi4', 'dongle'];
/** The target is for the first. */
const ROUND_TRIPS_MS = [5, 20];
const VALUE_BYTES = 244;

const kilobits = (valuesASecond) => (valuesASecond * VALUE_BYTES * 8) / 1000;

/** The most that the process has held, where the system tells that, and else what it holds now. */
function residentMegabytes({ pid }) {
  const kibibytes =
    process.platform === 'linux'
      ? /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]
      : execFileSync('ps', ['-o', 'rss=', '-p', String(pid)]);
  return (1024 * Number(kibibytes)) / 1e6;
}

/** A gateway with no radio of its own, and `join(radio, url, flags)`, which resolves when a new satellite is ready. */
async function startSite(rig, options) {
  // The gateway would warn of each satellite that is stopped at the end.
  const gateway = await rig.gateway('none', { ...options, logLevel: 'error' });
  const satellite = (...args) => rig.command('satellite', ...args, '--data-dir', gateway.dataDir);
  let count = 0;
  async function join(radio, url = gateway.url, flags = []) {
    const name = `room-${++count}`;
    const running = await rig.satellite([url, '--radio', radio, ...flags], await satellite('add', name));
    const isReady = (row) => row.name === name && row.state === 'ready';
    for (let tries = 0; tries < 20; tries++) {
      if (JSON.parse(await satellite('list', '--json')).some(isReady)) return running;
    }
    throw new Error(`The satellite ${name} did not become ready`);
  }
  return { ...gateway, join };
}

async function wholeSite(rig, report) {
  const site = await startSite(rig, { probe: true });
  const [rooms, client] = [rig.program('rooms'), rig.program('site-client')];
  const running = [];
  for (const url of await rooms('start', SATELLITES, DEVICES_EACH)) running.push(await site.join(url));
  const devices = SATELLITES * DEVICES_EACH;
  await client('subscribe', site.url, site.token, devices);

  const count = HERTZ * (rig.short ? 2 : 20);
  const [cpuBefore, start] = [await site.cpuMs(), performance.now()];
  await rooms('notifySteadily', count, HERTZ);
  const { lost, p99 } = await client('collect', devices * count);
  const share = ((await site.cpuMs()) - cpuBefore) / (performance.now() - start);
  const megabytes = Math.max(...running.map(residentMegabytes));

  const title = `${SATELLITES} satellites, ${devices} devices at ${HERTZ} Hz`;
  report.table(
    ['Site', 'Values', 'Lost', 'p99, ms', "Gateway's share of a core", 'Largest satellite, MB'],
    [[title, figure(devices * count), figure(lost), figure(p99), percent(share), figure(megabytes)]],
  );
  report.target(`${title}: nothing lost`, `${lost} lost`, lost === 0);
  report.target(`${title}: under half a core`, percent(share), share < 0.5);
  return megabytes;
}

/** Rates in kbit/s, on a local radio, or through a satellite that is `roundTripMs` away. */
async function rates(rig, client, profile, roundTripMs) {
  const controller = await rig.controller({ profile });
  const gateway = await (roundTripMs ? startSite(rig) : rig.gateway(controller.url));
  if (roundTripMs) await gateway.join(controller.url, (await rig.relay(gateway.url, roundTripMs)).url);
  await client('open', gateway.url, gateway.token);
  const limit = airTimeLimit(profile, { valueBytes: VALUE_BYTES });
  const count = Math.round(((rig.short ? 0.5 : 2) * limit) / kilobits(1));
  const run = async (workload, ...args) => {
    const result = await client('run', gateway.url, workload, count, ...args, VALUE_BYTES);
    await controller.call('untilIdle');
    return result;
  };
  const { sustained } = await takeWrites({ controller }, await run('write', 10_000));
  return { Writes: kilobits(sustained), Notifications: kilobits(await run('sustainedStream')) };
}

async function distance(rig, report) {
  const client = rig.program('site-client');
  const rows = [];
  for (const profile of PROFILES) {
    const measured = [];
    for (const ms of [0, ...ROUND_TRIPS_MS]) measured.push(await inPart(rig, rates, client, profile, ms));
    for (const work of ['Writes', 'Notifications']) {
      const [local, ...remote] = measured.map((each) => each[work]);
      const cells = remote.map((rate) => `${figure(rate)} (${percent(rate / local)})`);
      rows.push([profile, work, figure(local), ...cells]);
      const target = `${work}, ${profile}, a satellite ${ROUND_TRIPS_MS[0]} ms away: 85 % of a local radio`;
      report.target(target, percent(remote[0] / local), remote[0] / local >= 0.85);
    }
  }
  report.note(`Values of ${VALUE_BYTES} bytes, in kbit/s, by the round trip between gateway and satellite.`);
  report.table(['Radio', 'Work', 'Local', ...ROUND_TRIPS_MS.map((ms) => `${ms} ms`)], rows);
}

/** The peak of a satellite that has TLS, and carries all that a dongle can. */
async function busiest(rig) {
  const { key, cert } = selfSigned();
  const directory = await rig.directory();
  const [keyFile, certFile] = ['key.pem', 'cert.pem'].map((name) => join(directory, name));
  await Promise.all([writeFile(keyFile, key), writeFile(certFile, cert)]);
  const site = await startSite(rig, { env: { GATTWAY_TLS_CERT: certFile, GATTWAY_TLS_KEY: keyFile } });
  const controller = await rig.controller({ profile: 'dongle' });
  const satellite = await site.join(controller.url, site.url, ['--satellite-ca', certFile]);
  const client = rig.program('site-client', { NODE_EXTRA_CA_CERTS: certFile });
  await client('open', site.url, site.token);
  const count = Math.round(
    ((rig.short ? 1 : 20) * airTimeLimit('dongle', { valueBytes: VALUE_BYTES })) / kilobits(1),
  );
  await client('run', site.url, 'sustainedStream', count, VALUE_BYTES);
  return residentMegabytes(satellite);
}

async function inPart(rig, work, ...args) {
  const part = rig.part();
  return work(part, ...args).finally(() => part.close());
}

export async function satellites(rig, report) {
  report.heading('Satellites');
  const inSite = await inPart(rig, wholeSite, report);
  await inPart(rig, distance, report);
  const atMost = await inPart(rig, busiest);
  report.note(`With TLS and at a dongle's full rate, a satellite takes ${figure(atMost)} MB.`);
  report.target('A satellite of that site: 60 MB', `${figure(inSite)} MB`, inSite <= 60);
  report.target("A satellite with TLS, at a dongle's full rate: 60 MB", `${figure(atMost)} MB`, atMost <= 60);
}
