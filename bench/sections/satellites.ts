import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createKeyStore, openStore } from '@gattway/accounts';
import { openAdmin } from '@gattway/server/admin';
import { createBluetooth } from 'gattway';
import { airTimeLimit } from 'gattway/simulator';
import { selfSigned } from '../../fixtures/certificate.ts';
import { NAME, SERVICE, VALUE } from '../profile.ts';
import { figure, percent, times } from '../report.ts';
import { quantile } from '../statistics.ts';
import { takeWrites } from './writes.ts';

const SATELLITES = 10;
const DEVICES_EACH = 7;
const HERTZ = 10;
const PROFILES = ['pi3', 'pi4', 'dongle'];
/** The target is for the first. */
const ROUND_TRIPS_MS = [5, 20];
const VALUE_BYTES = 244;
const FLOOD_PER_SECOND = 30_000;
/** As many as a gateway keeps. Each private address is tried against them all. */
const BONDS = 500;
const LONGEST_READ_MS = 100;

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

/** A data directory whose gateway has bonded with devices that use private addresses. */
async function withBonds(rig, count) {
  const dataDir = await rig.directory();
  const hex = (length) => randomBytes(length).toString('hex');
  const bonds = Array.from({ length: count }, () => {
    const address = `c0${hex(5)}`.match(/../g).join(':');
    const bond = { address, addressType: 'random', ltk: hex(16), rand: hex(8), ediv: 0, irk: hex(16) };
    return [address, JSON.stringify(bond)];
  });
  const store = await openStore(dataDir);
  await createKeyStore(store).save('c0:00:00:00:00:01', new Map(bonds));
  await store.close();
  return dataDir;
}

/** The times of reads on the gateway's own radio, while a chooser is open: with a quiet satellite, and with a flooding one. */
async function readsBesideFlood(rig, bonds) {
  const dataDir = await withBonds(rig, bonds);
  const data = ['--data-dir', dataDir];
  const controller = await rig.controller({ profile: 'pi4' });
  const flooder = rig.program('flooder');
  const { url } = await rig.server(['serve', '--radio', controller.url, ...data], { logLevel: 'error' });
  const { admin, close } = await openAdmin(dataDir);
  rig.onClose(close);
  await admin.tenants.create({ name: 'bench', devices: 'all' });
  const { token } = await admin.tokens.create({ tenant: 'bench' });
  await flooder('join', url, (await admin.satellites.add({ name: 'flooder' })).key);

  const choose = (candidates) => candidates.find(({ name }) => name === NAME);
  const bluetooth = createBluetooth({ url, token, choose });
  rig.onClose(() => bluetooth.gattway.close());
  const { gatt } = await bluetooth.requestDevice({ filters: [{ name: NAME }], optionalServices: [SERVICE] });
  const value = await (await (await gatt.connect()).getPrimaryService(SERVICE)).getCharacteristic(VALUE);
  bluetooth.requestDevice({ filters: [{ name: 'Absent' }] }).catch(() => {});

  async function timeReads(ms) {
    const samples = [];
    for (const end = performance.now() + ms; performance.now() < end;) {
      const start = performance.now();
      await value.readValue();
      samples.push(performance.now() - start);
    }
    return samples;
  }
  await timeReads(300);
  const ms = rig.short ? 300 : 1500;
  const quiet = await timeReads(ms);
  await flooder('start', FLOOD_PER_SECOND);
  const flooded = await timeReads(ms);
  await flooder('stop');
  const [{ state }] = await admin.satellites.list();
  if (state !== 'ready') throw new Error('The flooding satellite was dropped before the end');
  return [quiet, flooded];
}

async function flood(rig, report) {
  const rows = [];
  let slowest = 0;
  for (const bonds of [0, BONDS]) {
    const runs = await inPart(rig, readsBesideFlood, bonds);
    for (const [title, share] of Object.entries({ Median: 0.5, Slowest: 1 })) {
      const [quiet, flooded] = runs.map((samples) => quantile(samples, share));
      rows.push([figure(bonds), title, figure(quiet), figure(flooded), times(flooded / quiet)]);
      slowest = Math.max(slowest, flooded);
    }
  }
  report.note(
    `Reads on a modelled Pi 4, while a chooser is open and a satellite reports ${figure(FLOOD_PER_SECOND)} new private ` +
      'addresses a second.',
  );
  report.table(['Bonds', 'Read', 'Quiet satellite, ms', 'Flooding, ms', 'Ratio'], rows);
  const target = `No read on another radio takes more than ${LONGEST_READ_MS} ms while a satellite floods`;
  report.target(target, `${figure(slowest)} ms`, slowest <= LONGEST_READ_MS);
}

async function inPart(rig, work, ...args) {
  const part = rig.part();
  return work(part, ...args).finally(() => part.close());
}

export async function satellites(rig, report) {
  report.heading('Satellites');
  const inSite = await inPart(rig, wholeSite, report);
  await inPart(rig, distance, report);
  await flood(rig, report);
  const atMost = await inPart(rig, busiest);
  report.note(`With TLS and at a dongle's full rate, a satellite takes ${figure(atMost)} MB.`);
  report.target('A satellite of that site: 60 MB', `${figure(inSite)} MB`, inSite <= 60);
  report.target("A satellite with TLS, at a dongle's full rate: 60 MB", `${figure(atMost)} MB`, atMost <= 60);
}
