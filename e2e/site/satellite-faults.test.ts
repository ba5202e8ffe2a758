import { once } from 'node:events';
import { createServer } from 'node:http';
import { createBluetooth } from '@gattway/polyfill';
import { checkSatelliteOptions, probeGateway, startSatellite } from '@gattway/satellite';
import { startHub, startServer } from '@gattway/server';
import { createSimulator } from '@gattway/simulator';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { selfSigned } from '../../fixtures/certificate.ts';
import { startRelay } from '../../fixtures/relay.ts';
import { memberOf, runSatellite } from '../../fixtures/satellite.ts';
import { scratchDirectory } from '../../fixtures/stack.ts';
import { attach, gadget, VALUE } from '../../packages/radio/test/contract/rig.ts';
import { bytes, connect, hexOf, open } from '../../packages/radio/test/support/helpers.ts';
import { CLI, gattway, startProgram } from '../support/command.ts';

const UNKNOWN_KEY = `gwr_${'0'.repeat(16)}_${'0'.repeat(64)}`;

/** A gateway with no radio of its own, a relay in front of it, and a simulator for its satellites. */
async function startSite({ devices = [gadget()], deadlines, ...options } = {}) {
  const simulator = createSimulator({ devices });
  onTestFinished(() => simulator.close());
  const radio = await open([], { deadlines });
  const dataDir = await scratchDirectory();
  const server = await startServer({ radio, dataDir, port: 0, ...options });
  onTestFinished(() => server.close());
  const relay = await startRelay(server.url);
  onTestFinished(() => relay.close());
  return { ...server, radio, dataDir, simulator, relay, device: simulator.devices[0] };
}

/** The same, with a device connected through a satellite behind the relay. */
async function startLinked(siteOptions, satelliteOptions) {
  const site = await startSite(siteOptions);
  const satellite = await runSatellite(site, site.simulator, { url: site.relay.url, ...satelliteOptions });
  await satellite.ready();
  return { ...site, site, satellite, ...(await attach(site.radio, site.device)) };
}

const causes = ({ logged }) =>
  logged.flatMap(({ level, cause }) => (cause ? `${level}: ${cause}` : [])).join();
const readAnew = async ({ radio, device }) => {
  const { link, handle } = await attach(radio, device);
  return hexOf(await link.read(handle));
};

/** A socket that has joined, and does only what the test tells it to. */
async function joinBare(site, name = 'bare') {
  const { key } = await site.admin.satellites.add({ name });
  const socket = new WebSocket(`${site.url}/v1/satellite`, 'gattway.satellite.v1');
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  socket.send(JSON.stringify({ key, intent: 'join' }));
  await once(socket, 'message');
  return socket;
}

describe('losing each other', () => {
  test.each([
    ['is cut off', (relay) => relay.cut(), 'The connection was lost'],
    ['hears nothing', (relay) => relay.blackHole(), 'gone silent'],
  ])('a satellite that %s frees its devices, and joins again', async (_, harm, cause) => {
    const { site, satellite, relay, device, of } = await startLinked({}, { heartbeatMs: 150 });
    relay.refusing = true;
    harm(relay);
    await expect.poll(() => device.connected).toBe(false);
    await expect.poll(() => causes(satellite)).toContain(cause);
    relay.refusing = false;
    await expect.poll(() => of('closed')).toHaveLength(1);
    await satellite.ready();
    expect(await readAnew(site)).toBe('2a');
  });

  test('a satellite that is stopped frees its devices and ends its scan', async () => {
    const { site, satellite, device, simulator, radio } = await startLinked();
    radio.scan(() => {});
    await expect.poll(() => simulator.scanning).toBe(true);
    await satellite.close();
    expect([simulator.linkCount, simulator.scanning]).toEqual([0, false]);
    await expect.poll(() => [device.connected, memberOf(site, 'shed').state]).toEqual([false, 'absent']);
  });

  test('a gateway gives up a silent satellite', async () => {
    const { site, relay, of } = await startLinked({ deadlines: { watchdog: 50, command: 700 } });
    relay.blackHole();
    await expect.poll(() => of('closed')).toHaveLength(1);
    expect(memberOf(site, 'shed').state).toBe('absent');
  });

  test("a gateway's stop does not wait for a hung satellite that holds a client's device", async () => {
    const { site, relay, link } = await startLinked(
      { deadlines: { command: 600_000 }, limits: { closeMs: 600_000, heartbeatMs: 600_000 } },
      { heartbeatMs: 600_000 },
    );
    await link.disconnect();
    await site.admin.tenants.create({ name: 'acme', devices: 'all' });
    const { token } = await site.admin.tokens.create({ tenant: 'acme' });
    const bluetooth = createBluetooth({ url: site.url, token });
    onTestFinished(() => bluetooth.gattway.close());
    const { gatt } = await bluetooth.requestDevice({ filters: [{ name: 'Gadget' }] });
    await gatt.connect();
    relay.blackHole();
    await site.close();
    expect(site.radio.members.list()).toEqual([]);
    await expect.poll(() => gatt.connected).toBe(false);
  });

  test('a satellite returns to a gateway that has restarted', async () => {
    const { site, satellite, relay, radio, dataDir } = await startLinked();
    await site.close();
    const server = await startServer({ radio, dataDir, port: 0 });
    onTestFinished(() => server.close());
    relay.targetPort = Number(new URL(server.url).port);
    await satellite.ready();
    expect(await readAnew(site)).toBe('2a');
    expect(causes(satellite)).toContain('The gateway is stopping');
  });

  test('the gateway is told why a satellite has no radio', async () => {
    const { site, satellite, simulator } = await startLinked();
    simulator.unplug();
    await expect.poll(() => memberOf(site, 'shed').detail).toMatch(/^On the satellite: .*unplugged/);
    simulator.plugIn();
    await satellite.ready();
    expect(await readAnew(site)).toBe('2a');
  });

  test('a write on its way does not reach the device that was given its handle', async () => {
    const { radio, simulator, relay, device, link, handle } = await startLinked({
      devices: [gadget(), gadget()],
      deadlines: { turn: 20_000 },
    });
    const next = simulator.devices[1];
    simulator.setSignal(next, null);
    const connecting = connect(radio, next);
    await expect.poll(() => simulator.connecting).toBe(true);
    relay.stall();
    const writing = link.write(handle, bytes('66'), 'without-response').catch(() => {});
    device.disconnect();
    await expect.poll(() => simulator.linkCount).toBe(0);
    simulator.resetSignal(next);
    await expect.poll(() => next.connected).toBe(true);
    relay.flow();
    await writing;
    const connection = await connecting;
    await connection.link.discover();
    expect(next.characteristic(VALUE).writes).toEqual([]);
  });
});

describe('a satellite that hangs while it calls a device', () => {
  /** It is late after a third of the command's deadline, and lost only at its end. */
  async function hangWhileCalling() {
    const linked = await startLinked(
      { devices: [gadget(), gadget()], deadlines: { command: 9000 } },
      { heartbeatMs: 60_000 },
    );
    const { radio, simulator, relay, site } = linked;
    const [wanted, other] = [simulator.devices[1], simulator.addController()];
    for (const controller of [simulator, other]) controller.setSignal(wanted, null);
    await (await runSatellite(site, other, { name: 'hall' })).ready();
    const connecting = connect(radio, wanted);
    await expect.poll(() => simulator.connecting).toBe(true);
    relay.stall();
    return { ...linked, wanted, other, connecting };
  }

  test('is passed over, and keeps its links', async () => {
    const { site, simulator, relay, link, handle, of, wanted, other, connecting } = await hangWhileCalling();
    other.resetSignal(wanted);
    await connecting;
    expect([other.linkedDevices, memberOf(site, 'shed').state]).toEqual([[wanted], 'ready']);
    relay.flow();
    await expect.poll(() => [memberOf(site, 'shed').links, simulator.connecting]).toEqual([1, false]);
    expect([hexOf(await link.read(handle)), of('closed')]).toEqual(['2a', []]);
  });

  test('lets go of a link that it has made meanwhile', async () => {
    const { site, simulator, relay, device, wanted, other, connecting } = await hangWhileCalling();
    simulator.resetSignal(wanted);
    await expect.poll(() => other.connecting).toBe(true);
    other.resetSignal(wanted);
    relay.flow();
    const { of } = await connecting;
    await expect.poll(() => memberOf(site, 'shed').links).toBe(1);
    expect([simulator.linkedDevices, other.linkedDevices, of('closed')]).toEqual([[device], [wanted], []]);
  });
});

describe('writes that are sent ahead', () => {
  const numbered = (count) => Array.from({ length: count }, (_, number) => Buffer.alloc(100, number));
  const writeAll = ({ link, handle }, values) =>
    Promise.all(values.map((value) => link.write(handle, value, 'without-response')));

  test('go on while the gateway is held up', async () => {
    const linked = await startLinked();
    const { device, relay, remote, simulator } = linked;
    device.stalled = true;
    const before = relay.bytes.down;
    const writing = writeAll(linked, numbered(8));
    await expect.poll(() => relay.bytes.down - before).toBeGreaterThan(8 * 100 + 32 * 5);
    relay.stall();
    device.stalled = false;
    // Eight buffers hold two of these.
    await expect.poll(() => remote.writes.length).toBeGreaterThan(5);
    relay.flow();
    await writing;
    expect(simulator.violations).toEqual([]);
  });

  test.each([1, 4])('arrive once and in order when report %i of completed packets is lost', async (nth) => {
    const linked = await startLinked({ deadlines: { command: 1000 } });
    const { simulator, remote, of } = linked;
    let seen = 0;
    const loss = simulator.losePackets(({ bytes }) => bytes[0] === 4 && bytes[1] === 0x13 && ++seen === nth);
    await writeAll(linked, numbered(100));
    await expect.poll(() => remote.writes.length).toBe(100);
    expect(remote.writes.map((value) => value[0])).toEqual([...Array(100).keys()]);
    expect([loss.lost, simulator.violations, of('closed')]).toEqual([1, [], []]);
  });
});

describe('keys', () => {
  test('deleting a satellite ends its links, and it says so', async () => {
    const { site, satellite, device, of } = await startLinked();
    await site.admin.satellites.delete({ satellite: 'shed' });
    await expect.poll(() => causes(satellite)).toMatch(/error: .*has revoked this.*error: .*does not know/);
    expect([device.connected, of('closed').length, memberOf(site, 'shed')]).toEqual([false, 1, undefined]);
  });

  test('a name that is added again does not revive the old key', async () => {
    const { site, satellite, simulator } = await startLinked();
    await site.admin.satellites.delete({ satellite: 'shed' });
    await (await runSatellite(site, simulator.addController())).ready();
    await expect.poll(() => causes(satellite)).toContain('does not know');
    expect(satellite.isJoined).toBe(false);
  });

  test('of two with one key the later stays, and the other waits until it leaves', async () => {
    const { site, satellite: first, simulator } = await startLinked();
    const refusals = [];
    const count = (details) => refusals.push(details);
    await first.close();
    const log = { debug: count, info() {}, warn() {}, error: count };
    const earlier = await runSatellite(site, simulator, { key: first.key, log });
    await earlier.ready();
    const later = await runSatellite(site, simulator.addController(), { key: first.key });
    await expect.poll(() => refusals.length).toBeGreaterThan(3);
    expect(refusals[0].cause).toContain('Another satellite has joined with this key');
    expect([earlier.isJoined, later.isJoined, causes(later)]).toEqual([false, true, '']);
    await later.close();
    await earlier.ready();
  });

  test('a probe displaces nobody', async () => {
    const { site, satellite, link, handle } = await startLinked();
    expect(await probeGateway({ url: site.url, key: satellite.key }).name()).toBe('shed');
    expect(hexOf(await link.read(handle))).toBe('2a');
  });

  test('a key opens nothing else', async () => {
    const site = await startSite();
    const { key } = await site.admin.satellites.add({ name: 'shed' });
    const headers = { authorization: `Bearer ${key}` };
    expect((await fetch(`${site.url}/metrics`, { headers })).status).toBe(401);
  });

  test('guesses are counted against their address', async () => {
    const { url } = await startSite({ limits: { failuresPerMinute: 1 } });
    const guess = () => probeGateway({ url, key: UNKNOWN_KEY }).name();
    await expect(guess()).rejects.toMatchObject({ reason: 'TokenUnknownKey' });
    await guess().catch(() => {});
    await expect(guess()).rejects.toMatchObject({ reason: 'TooManyAttempts' });
  });
});

describe('mistakes', () => {
  test('a hub, and a gateway without satellites, are named as such', async () => {
    const hub = await startHub({ dataDir: await scratchDirectory(), port: 0 });
    onTestFinished(() => hub.close());
    const released = createServer(({ url }, response) =>
      response.writeHead(url === '/healthz' ? 200 : 404).end('{"status":"ok","radio":"ready"}'),
    );
    await once(released.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void released.close().closeAllConnections());
    const name = (url) => probeGateway({ url, key: UNKNOWN_KEY }).name();
    await expect(name(hub.url)).rejects.toThrow('the address of a hub');
    await expect(name(`http://127.0.0.1:${released.address().port}`)).rejects.toThrow(
      'Upgrade Gattway there',
    );
    await expect(name(`${hub.url}/elsewhere`)).rejects.toThrow('There is no gateway at this address');
  });

  test('options that cannot be right are refused before anything is sent', async () => {
    const check = (options) => () =>
      checkSatelliteOptions({ url: 'https://a.example', key: UNKNOWN_KEY, ...options });
    expect(check({ url: 'http://a.example' })).toThrow('--satellite-allow-insecure');
    expect(check({ url: 'http://a.example', allowInsecure: true })).not.toThrow();
    expect(check({ key: UNKNOWN_KEY.replace('gwr', 'gwj') })).toThrow('gattway satellite add');
    const { url } = await startSite();
    await expect(startSatellite({ url, key: UNKNOWN_KEY, radio: 'bluez' })).rejects.toThrow('--radio hci0');
  });

  test('a private authority must be given', async () => {
    const tls = selfSigned();
    const site = await startSite({ tls });
    const wary = await runSatellite(site, site.simulator);
    await expect.poll(() => causes(wary)).toContain('give --satellite-ca');
    await wary.close();
    await (await runSatellite(site, site.simulator, { key: wary.key, ca: tls.cert })).ready();
  });
});

describe('a faulty satellite', () => {
  test.each([
    ['too long', Buffer.alloc(4097)],
    ['empty', Buffer.alloc(0)],
    ['text', 'hello'],
  ])('is dropped for a frame that is %s', async (_, frame) => {
    const { site, link, handle } = await startLinked({ deadlines: { command: 60_000 } });
    const socket = await joinBare(site);
    socket.send(frame);
    await once(socket, 'close');
    await expect.poll(() => memberOf(site, 'bare').detail).toContain('1 to 4096 bytes');
    expect(hexOf(await link.read(handle))).toBe('2a');
  });

  test('that floods is held back, while another radio is served', async () => {
    const { site, link, handle } = await startLinked({ deadlines: { command: 60_000 } });
    const socket = await joinBare(site);
    let read = 0;
    socket.on('message', (frame) => (read = frame.readUIntLE(0, 6)));
    const frame = Buffer.alloc(4096, 4);
    for (let count = 0; count < 2000; count++) socket.send(frame);
    await expect.poll(() => read).toBeGreaterThan(0);
    for (let count = 0; count < 5; count++) expect(hexOf(await link.read(handle))).toBe('2a');
    expect(read).toBeLessThan(1000 * frame.length);
  });

  test('that joins again and again is refused, and another is not', async () => {
    const site = await startSite();
    const { key } = await site.admin.satellites.add({ name: 'restless' });
    const join = async () => {
      const socket = new WebSocket(`${site.url}/v1/satellite`, 'gattway.satellite.v1');
      await once(socket, 'open');
      socket.send(JSON.stringify({ key, intent: 'join' }));
      const [reply] = await once(socket, 'message');
      socket.terminate();
      return JSON.parse(reply).error?.message;
    };
    let refusal;
    for (let joins = 0; joins < 100 && !refusal; joins++) refusal = await join();
    expect(refusal).toContain('joined too often');
    await (await runSatellite(site, site.simulator)).ready();
  });

  test('that reports nonsense harms only its own radio', async () => {
    const { site, simulator, link, handle } = await startLinked({ devices: [gadget(), gadget()] });
    const controller = simulator.addController();
    let transport;
    const radio = () => (transport = controller.openTransport());
    const faulty = await runSatellite(site, controller, { name: 'faulty', radio });
    await faulty.ready();
    site.radio.members.setPins(new Map([[simulator.devices[1].address, 'faulty']]));
    site.radio.scan(() => {});
    await attach(site.radio, simulator.devices[1]);
    const small = fc.array(fc.oneof(fc.constantFrom(0, 1, 2, 4, 0x0d, 0x40), fc.nat(255)), { maxLength: 40 });
    const packet = fc.oneof(
      fc
        .tuple(fc.constantFrom(0x08, 0x0e, 0x0f, 0x13, 0x30, 0x3e), small)
        .map(([code, it]) => [4, code, it.length, ...it]),
      small.map((it) => [2, 0x40, 0x20, it.length + 4, 0, it.length, 0, 4 + (it.length % 3), 0, ...it]),
    );
    const hardwareError = [4, 0x10, 1, 0];
    transport.push(Buffer.from([...fc.sample(packet, { seed: 1, numRuns: 3000 }), hardwareError].flat()));
    await expect.poll(() => causes(faulty)).not.toBe('');
    await faulty.ready();
    expect(hexOf(await link.read(handle))).toBe('2a');
  });
});

test('the command joins with a key from another process, and leaves on a signal', async () => {
  const site = await startSite();
  const { url: controller } = await site.simulator.listen();
  const data = ['--data-dir', site.dataDir];
  const env = { ...process.env, GATTWAY_SATELLITE_KEY: await gattway('satellite', 'add', 'shed', ...data) };
  const program = startProgram([CLI, 'satellite', 'run', site.url, '--radio', controller], { env });
  expect(await program.printed(/^Joined (\S+)\n/)).toBe(site.url);
  await expect.poll(() => memberOf(site, 'shed').state).toBe('ready');
  expect(await readAnew(site)).toBe('2a');
  await gattway('satellite', 'delete', 'shed', ...data);
  await expect.poll(() => program.stderr).toContain('has revoked');
  expect([site.device.connected, await program.stop()]).toEqual([false, 0]);
  expect(program.stderr).not.toContain(env.GATTWAY_SATELLITE_KEY);
  await expect(gattway('satellite', 'run', site.url)).rejects.toThrow('GATTWAY_SATELLITE_KEY');
});
