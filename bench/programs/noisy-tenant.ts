// A tenant that loads a gateway in one way at a time, within its default quotas.
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { auditRowOf, insertAuditRows, openStore } from '@gattway/accounts';
import { canonicalUuid, msgpackCodec, request, RPC_PATH } from '@gattway/protocol';
import { openAdmin } from '@gattway/server/admin';
import { WebSocket } from 'ws';
import { serveParent } from '../calls.ts';

const range = (length) => Array.from({ length }, (_, i) => i);
const BEACONS = { prefix: 'Beacon' };
const rules = (count) => [BEACONS, ...range(count - 1).map((i) => ({ name: `Sensor ${i}` }))];

const sockets = [];

async function openSession(url, token) {
  const socket = new WebSocket(url.replace(/^http/, 'ws') + RPC_PATH, msgpackCodec.subprotocol);
  const events = new EventEmitter().setMaxListeners(0);
  let lastId = 0;
  sockets.push(socket);
  socket.on('message', (frame) => {
    for (const message of msgpackCodec.decode(frame))
      events.emit(String(message.id ?? message.method), message);
  });
  /** Resolves with false if the tenant was over its rate or a quota. */
  async function call(method, params) {
    socket.send(msgpackCodec.encode(request(++lastId, method, params)));
    const [{ error }] = await once(events, String(lastId));
    if (error && !['RateLimited', 'QuotaExceeded'].includes(error.data?.reason))
      throw new Error(`${method}: ${error.message}`);
    return !error;
  }
  async function findBeacon() {
    const heard = once(events, 'advertisement');
    await call('scan.start', { scan: 0 });
    const [{ params }] = await heard;
    await call('scan.stop', { scan: 0 });
    return { device: params.device };
  }
  await once(socket, 'open');
  await call('session.hello', { token, batch: true });
  return { call, findBeacon };
}

const every = async (ms, action) => (await Promise.all([action(), sleep(ms)]))[0];

/** Each prepares its load, and gives the loops to repeat. A loop resolves with whether it was served. */
const LOADS = {
  async rules({ admin, tenant, open }, scale) {
    await admin.tenants.update({ tenant, devices: rules(100 * scale) });
    const [first] = await open(20 * scale, 'ada');
    await first.call('scan.adopt', await first.findBeacon());
    let changes = 0;
    const change = () => admin.tenants.update({ tenant, devices: rules(100 * scale + (++changes % 2)) });
    return [() => every(250, change)];
  },

  async filters({ open }, scale) {
    const filters = range(256).map((i) => ({
      services: range(20).map((j) => canonicalUuid(20 * i + j + 0x8000)),
    }));
    const sessions = await open(4 * scale);
    const reopen = async ({ call }, chooser) => {
      await call('chooser.close', { chooser });
      return call('chooser.open', { chooser, filters });
    };
    return sessions.flatMap((session) =>
      range(8).map((chooser) => () => every(2000, () => reopen(session, chooser))),
    );
  },

  async renewals({ admin, tenant, open, mint }, scale) {
    await admin.tenants.update({ tenant, devices: rules(100 * scale) });
    const tokens = [await mint(), await mint()];
    let renewals = 0;
    const renew = ({ call }) => call('session.renew', { token: tokens[++renewals % 2] });
    return (await open(2 * scale)).flatMap((session) => range(25).map(() => () => renew(session)));
  },

  async audit({ open }, scale) {
    const loopOf = async ({ call, findBeacon }) => {
      const device = await findBeacon();
      return async () => (await call('scan.adopt', device)) && call('device.forget', device);
    };
    return Promise.all((await open(2 * scale)).map(loopOf));
  },

  async listings({ admin, tenant, url, dataDir }, scale) {
    const limit = 1000 * scale;
    const { id: tenantId } = await admin.tenants.get({ tenant });
    const who = { tenantId, tenantName: tenant, tokenId: 'token', origin: '', session: 'session' };
    const event = { ...who, at: Date.now(), action: 'connect', address: 'c0:00:00:00:00:01' };
    const store = await openStore(dataDir);
    await insertAuditRows(
      store.db,
      range(limit).map((i) => auditRowOf(event, '00000000', i)),
    );
    await store.close();
    const { key } = await admin.keys.create({ tenant, kind: 'api' });
    async function list() {
      const response = await fetch(`${url}/v1/audit?limit=${limit}`, {
        headers: { authorization: `Bearer ${key}` },
      });
      const text = await response.text();
      if (!response.ok && response.status !== 429) throw new Error(text);
      return response.ok;
    }
    return [() => every(1000, list)];
  },
};

let stop;

serveParent({
  async start(url, dataDir, kind, scale) {
    const { admin, close } = await openAdmin(dataDir);
    const tenant = `${kind}-${scale}`;
    await admin.tenants.create({ name: tenant, devices: [BEACONS] });
    const mint = async (subject) => (await admin.tokens.create({ tenant, subject, scan: true })).token;
    async function open(count, subject) {
      const token = await mint(subject);
      return Promise.all(range(count).map(() => openSession(url, token)));
    }
    const loops = await LOADS[kind]({ admin, tenant, url, dataDir, mint, open }, scale);

    let isRunning = true;
    let served = 0;
    const ended = Promise.allSettled(
      loops.map(async (loop) => {
        while (isRunning) if (await loop()) served++;
      }),
    );
    stop = async () => {
      isRunning = false;
      const failure = (await ended).find(({ status }) => status === 'rejected');
      for (const socket of sockets.splice(0)) socket.terminate();
      await close();
      if (failure) throw failure.reason;
      return served;
    };
  },

  /** Resolves with how many of its actions were served. */
  stop: () => stop(),
});
