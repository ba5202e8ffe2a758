import { once } from 'node:events';
import { chmod, mkdir, readdir, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { Machine } from '@gattway/radio/doctor';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { selfSigned } from '../../../fixtures/certificate.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { runSatellite } from '../../../fixtures/satellite.ts';
import { scratchDirectory, startStack } from '../../../fixtures/stack.ts';
import { examineClock } from '../src/doctor/clock.ts';
import { examine } from '../src/doctor/index.ts';

const HCI0 = 'sys/class/bluetooth/hci0';
const PI = {
  [`${HCI0}/rfkill1/soft`]: '0\n',
  [`${HCI0}/rfkill1/hard`]: '0\n',
  'proc/self/status': 'Name:\tnode\nCapEff:\t0000000000001000\nCapBnd:\t000001ffffffffff\n',
  'proc/412/comm': 'bluetoothd\n',
  'run/systemd/timesync/synchronized': '',
};
const UNPRIVILEGED = { ...PI, 'proc/self/status': 'CapEff:\t0000000000002000\nCapBnd:\t000001ffffffffff\n' };
const UNKNOWN_KEY = `gwj_${'0'.repeat(16)}_${'0'.repeat(64)}`;

async function tree(files) {
  const root = await scratchDirectory();
  for (const [path, text] of Object.entries(files)) {
    await mkdir(dirname(join(root, path)), { recursive: true });
    await writeFile(join(root, path), text);
  }
  return root;
}

const file = async (text) => join(await tree({ file: text }), 'file');
const portOf = ({ url }) => Number(new URL(url).port);

/** The findings, by check. */
async function doctor(flags = {}, files = PI) {
  const defaults = { radio: ['hci0'], host: '127.0.0.1', port: 0, dataDir: await scratchDirectory() };
  const findings = await examine({ ...defaults, ...flags }, new Machine(await tree(files)));
  return Object.fromEntries(findings.map((finding) => [finding.check, finding]));
}

const finding = (status, message, fix) => ({
  check: expect.any(String),
  status,
  message: expect.stringContaining(message),
  ...(fix && { fix: expect.stringContaining(fix) }),
});

async function startWebServer(handler) {
  const server = createServer(handler);
  onTestFinished(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}

describe('the radio', () => {
  it('passes on a Pi that is set up, and says what bluetoothd will lose', async () => {
    expect(await doctor()).toMatchObject({
      adapter: finding('ok', 'hci0'),
      rfkill: finding('ok', 'not blocked'),
      capabilities: finding('ok', 'CAP_NET_ADMIN'),
      bluetoothd: finding('ok', 'loses hci0'),
      clock: finding('ok', 'synchronised'),
    });
  });

  it.each([
    ['no Bluetooth in the kernel', {}, 'adapter', 'modprobe'],
    ['no adapter', { 'sys/class/bluetooth/.keep': '' }, 'adapter', 'disable-bt'],
    ['another adapter', { 'sys/class/bluetooth/hci1/uevent': '' }, 'adapter', 'Name hci1'],
    ['a soft block', { ...PI, [`${HCI0}/rfkill1/soft`]: '1\n' }, 'rfkill', 'rfkill unblock'],
    ['a hard block', { ...PI, [`${HCI0}/rfkill1/hard`]: '1\n' }, 'rfkill', 'switch'],
    ['CAP_NET_RAW alone', UNPRIVILEGED, 'capabilities', 'service install'],
  ])('names the fix for %s', async (_, files, check, fix) => {
    expect((await doctor({}, files))[check]).toEqual(finding('fail', '', fix));
  });

  it('asks bluez for bluetoothd, and for no capability', async () => {
    vi.stubEnv('DBUS_SYSTEM_BUS_ADDRESS', `unix:path=${await scratchDirectory()}/bus`);
    onTestFinished(() => vi.unstubAllEnvs());
    const found = await doctor({ radio: ['bluez'] }, UNPRIVILEGED);
    expect(found.bluetoothd).toEqual(finding('fail', 'Cannot reach bluetoothd', 'dbus'));
    expect(found.adapter.status).toBe('ok');
    expect(found.capabilities).toBeUndefined();
  });

  it("reads bluetoothd's settings for bluez alone", async () => {
    vi.stubEnv('DBUS_SYSTEM_BUS_ADDRESS', `unix:path=${await scratchDirectory()}/bus`);
    onTestFinished(() => vi.unstubAllEnvs());
    const files = { ...PI, 'etc/bluetooth/main.conf': '[General]\n#ControllerMode = dual\n' };
    expect(await doctor({ radio: ['bluez'] }, files)).toMatchObject({
      bearer: finding('warn', 'dual', 'ControllerMode = le'),
      links: finding('warn', '420 ms', 'ConnectionSupervisionTimeout'),
    });
    expect((await doctor({}, files)).bearer).toBeUndefined();
  });

  it('looks for a serial port, and refuses what is no radio', async () => {
    const path = await file('');
    expect((await doctor({ radio: [`serial:${path}`] })).adapter.status).toBe('ok');
    expect((await doctor({ radio: [`serial:${path}0`] })).adapter).toEqual(
      finding('fail', 'no serial', 'Plug'),
    );
    expect((await doctor({ radio: ['hci'] })).adapter).toEqual(finding('fail', 'not a radio', 'Use hciN'));
  });

  it('checks each of several by name', async () => {
    const flags = { radio: ['hci0', 'hci1', 'virtual'], host: '127.0.0.1', port: 0 };
    const findings = await examine(
      { ...flags, dataDir: await scratchDirectory() },
      new Machine(await tree(PI)),
    );
    expect(findings.filter(({ check }) => check === 'adapter')).toMatchObject([
      { radio: 'hci0', status: 'ok' },
      { radio: 'hci1', status: 'fail' },
      { radio: 'virtual', status: 'ok' },
    ]);
    expect((await doctor({ radio: ['hci0', 'bluez:hci0'] })).adapter).toEqual(
      finding('fail', 'same adapter', 'Keep one'),
    );
  });

  it('needs no Bluetooth for none, and only warns until a satellite joins', async () => {
    const stack = await startStack({ devices: [] });
    await stack.radio.close();
    const found = await doctor({ radio: ['none'], port: portOf(stack) }, {});
    expect(found.adapter.status).toBe('ok');
    expect(found.capabilities).toBeUndefined();
    expect(found.gateway).toEqual(finding('warn', 'until a satellite joins', 'satellite add'));
  });

  it('does not connect to a controller on TCP', async () => {
    const controller = await startWebServer();
    const connected = vi.fn();
    controller.server.on('connection', connected);
    expect((await doctor({ radio: [`tcp://127.0.0.1:${portOf(controller)}`] })).adapter.status).toBe('skip');
    expect(connected).not.toHaveBeenCalled();
  });
});

describe('the port', () => {
  it('fails when another program holds it, and passes once that has gone', async () => {
    const other = await startWebServer((_, response) => response.end('{"status":"ok"}'));
    expect((await doctor({ port: portOf(other) })).port).toEqual(
      finding('fail', 'another program', '--port'),
    );
    await once(other.server.close(), 'close');
    expect((await doctor({ port: portOf(other) })).port).toEqual(finding('ok', 'free'));
  });

  it.each([
    ['http', undefined],
    ['https', selfSigned()],
  ])("knows a gateway on %s, and does not blame it for the doctor's own capabilities", async (_, tls) => {
    const stack = await startStack({ tls });
    expect(await doctor({ port: portOf(stack), dataDir: stack.dataDir }, UNPRIVILEGED)).toMatchObject({
      port: finding('ok', 'running gateway'),
      gateway: finding('ok', 'ready'),
      capabilities: finding('warn', 'This process', 'sudo gattway doctor'),
      data: finding('ok', stack.dataDir),
    });
  });

  it('fails for a running gateway that has lost its radio or its hub', async () => {
    const stack = await startStack({ hub: { url: (await startTestHub()).url, key: UNKNOWN_KEY } });
    expect((await doctor({ port: portOf(stack) })).gateway).toEqual(finding('fail', 'not joined', 'log'));
    await stack.radio.close();
    expect((await doctor({ port: portOf(stack) })).gateway).toEqual(finding('fail', 'its radio is', 'log'));
  });
});

describe('files', () => {
  it('creates no data directory', async () => {
    const parent = await scratchDirectory();
    expect((await doctor({ dataDir: join(parent, 'a/b') })).data).toEqual(finding('ok', 'will be created'));
    expect(await readdir(parent)).toEqual([]);
  });

  it('fails for a data directory under a file, and warns of a store that others can read', async () => {
    const dataDir = await tree({ 'gattway.db': '' });
    const store = join(dataDir, 'gattway.db');
    await chmod(store, 0o644);
    expect((await doctor({ dataDir })).data).toEqual(finding('warn', 'not private', 'chmod 600'));
    expect((await doctor({ dataDir: join(store, 'a') })).data).toEqual(
      finding('fail', 'not a directory', '--data-dir'),
    );
  });

  it('warns of a certificate that is about to expire, and fails for the wrong key', async () => {
    const { cert, key } = selfSigned();
    const tlsCert = await file(cert);
    const withKey = async (text) => (await doctor({ tlsCert, tlsKey: await file(text) })).certificate;
    expect(await withKey(key)).toEqual(finding('warn', 'expires', 'Renew'));
    expect(await withKey(selfSigned().key)).toEqual(finding('fail', 'Cannot use', 'its key'));
  });
});

describe('the clock', () => {
  it('fails in 1970, and warns when nothing has set it', async () => {
    const machine = async (files) => new Machine(await tree(files));
    expect(examineClock(await machine(PI), undefined, 60_000)).toEqual(finding('fail', '1970', 'set-ntp'));
    expect(examineClock(await machine({ 'proc/1/comm': 'init\n' })).status).toBe('warn');
    expect(examineClock(await machine({ 'proc/9/comm': 'chronyd\n' })).status).toBe('ok');
  });

  it("fails when it differs from the hub's Date header, even if that is no hub", async () => {
    const site = await startWebServer((_, response) => {
      response.writeHead(404, { date: new Date(Date.now() + 3600_000).toUTCString() }).end();
    });
    const found = await doctor({ hub: site.url, hubKeyFile: await file(UNKNOWN_KEY) });
    expect(found.clock).toEqual(finding('fail', "s behind the hub's", 'set-ntp'));
    expect(found.hub).toEqual(finding('fail', 'no hub at this address', 'gattway hub'));
  });
});

describe('satellites', () => {
  const UNKNOWN = UNKNOWN_KEY.replace('gwj', 'gwr');
  const UNIT = { 'etc/systemd/system/gattway-satellite.service': '' };
  const STARTED = { 'run/systemd/units/invocation:gattway-satellite.service': '' };

  it('are checked without losing their place, and on the gateway are warned of when absent', async () => {
    const stack = await startStack({ radios: 0, devices: [] });
    const shed = await runSatellite(stack, stack.simulator);
    await shed.ready();
    const flags = { satellite: stack.url, satelliteKeyFile: await file(shed.key) };
    const found = await doctor(flags, { ...PI, ...UNIT, ...STARTED });
    expect(found).toMatchObject({
      adapter: finding('ok', 'hci0'),
      service: finding('ok', 'started'),
      clock: finding('ok', "agrees with the gateway's"),
      gateway: finding('ok', '"shed"'),
    });
    expect([found.port, found.data, found.hub]).toEqual([undefined, undefined, undefined]);
    expect((await doctor(flags, { ...PI, ...UNIT })).service).toEqual(
      finding('fail', 'not run', 'journalctl'),
    );

    const onGateway = async () =>
      (await doctor({ radio: ['none'], port: portOf(stack), dataDir: stack.dataDir })).satellite;
    expect(await onGateway()).toMatchObject({ status: 'ok', radio: 'shed' });
    expect(shed.logged.map(({ message }) => message)).toEqual(['Joined the gateway']);
    await shed.close();
    await expect.poll(onGateway).toMatchObject(finding('warn', 'shed is absent', 'satellite delete'));
  });

  it('tell an untrusted certificate from an unknown key, and never show the key', async () => {
    const tls = selfSigned();
    const { url } = await startStack({ tls, devices: [] });
    const flags = { satellite: url, satelliteKeyFile: await file(UNKNOWN) };
    expect((await doctor(flags)).gateway).toEqual(finding('fail', 'self-signed', '--satellite-ca'));
    const found = await doctor({ ...flags, satelliteCa: await file(tls.cert) });
    expect(found.gateway).toEqual(finding('fail', 'trusted certificate', 'satellite add'));
    expect(JSON.stringify(found)).not.toContain(UNKNOWN);
  });

  it('fail without a key or with bluez, and only warn of a clock that differs', async () => {
    const site = await startWebServer((_, response) => {
      response.writeHead(404, { date: new Date(Date.now() + 3600_000).toUTCString() }).end();
    });
    expect(await doctor({ satellite: site.url, radio: ['bluez'] })).toMatchObject({
      adapter: finding('fail', 'cannot use', 'hci0'),
      gateway: finding('fail', 'needs its key', 'satellite add'),
    });
    expect(await doctor({ satellite: site.url, satelliteKeyFile: await file(UNKNOWN) })).toMatchObject({
      clock: finding('warn', "behind the gateway's", 'set-ntp'),
      gateway: finding('fail', 'joining fails', 'gattway serve'),
    });
    await expect(doctor({ satelliteKeyFile: 'key' })).rejects.toThrow('Give --satellite too');
  });
});

describe('the hub', () => {
  it('checks the join key of a gateway that is online, which keeps its uplink', async () => {
    const hub = await startTestHub();
    const log = { debug() {}, info: vi.fn(), warn: vi.fn(), error: vi.fn() };
    const pi = await hub.join('pi', { log });
    const client = await hub.client();
    const found = await doctor({ hub: hub.url, hubKeyFile: await file(pi.key), port: portOf(pi) });
    expect(found).toMatchObject({
      hub: finding('ok', '"pi"'),
      clock: finding('ok', 'agrees'),
      gateway: finding('ok', 'has joined'),
    });
    await client.call('device.list');
    expect(log.warn).not.toHaveBeenCalled();
  });

  it('tells an untrusted certificate from an unknown key, and never shows the key', async () => {
    const tls = selfSigned();
    const flags = { hub: (await startTestHub({ tls })).url, hubKeyFile: await file(UNKNOWN_KEY) };
    expect((await doctor(flags)).hub).toEqual(finding('fail', 'self-signed', '--hub-ca'));
    const found = await doctor({ ...flags, hubCa: await file(tls.cert) });
    expect(found.hub).toEqual(finding('fail', 'trusted certificate', 'gateway add'));
    expect(JSON.stringify(found)).not.toContain(UNKNOWN_KEY);
  });

  it('fails when it is down, or the key is malformed', async () => {
    const gone = await startWebServer();
    await once(gone.server.close(), 'close');
    const withKey = async (key) => (await doctor({ hub: gone.url, hubKeyFile: await file(key) })).hub;
    expect(await withKey(UNKNOWN_KEY)).toEqual(finding('fail', 'ECONNREFUSED', 'hub is running'));
    expect(await withKey('secret')).toEqual(finding('fail', 'not a join key', 'gateway add'));
  });
});
