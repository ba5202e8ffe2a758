import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cp, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openRadio } from '../src/index.ts';
import { parseLine } from '../src/sources/serial.ts';
import { explainAdapterError } from '../src/sources/user-channel.ts';
import { collectStates, open } from './support/helpers.ts';
import { Command, ScriptedController } from './support/scripted-controller.ts';

const local = (path) => fileURLToPath(new URL(path, import.meta.url));

test.each(['', 'hci', 'usb0', 'tcp://', 'tcp://localhost', 'tcp://localhost:99999'])(
  '%j is refused as no radio',
  async (source) => {
    await expect(openRadio(source)).rejects.toThrow(/is not a radio.*tcp:\/\/HOST:PORT/);
  },
);

test.each([
  ['serial:/dev/ttyACM0', { path: '/dev/ttyACM0', baudRate: 1_000_000, rtscts: true }],
  ['serial:COM3?baud=115200&flow=none', { path: 'COM3', baudRate: 115_200, rtscts: false }],
])('%s sets up its line', (source, line) => {
  expect(parseLine(source)).toEqual(line);
});

test.each(['', '?baud=9600', 'a?baud=fast', 'a?baud=0', 'a?flow=xon', 'a?speed=9600'])(
  'serial:%s is refused with the right form',
  async (rest) => {
    await expect(openRadio(`serial:${rest}`)).rejects.toThrow(/is not a radio.*baud=115200&flow=none/);
  },
);

test('a serial port that is missing, or is a plain file, is named', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'gattway-radio-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const path = join(folder, 'tty');
  await expect(openRadio(`serial:${path}`)).rejects.toThrow(`There is no serial port ${path}`);
  await writeFile(path, '');
  await expect(openRadio(`serial:${path}`)).rejects.toThrow(`Cannot open ${path} as a serial port`);
});

test('a system bus that is not there is named', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'gattway-radio-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  vi.stubEnv('DBUS_SYSTEM_BUS_ADDRESS', `unix:path=${join(folder, 'bus')}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(openRadio('bluez')).rejects.toThrow(/Cannot reach bluetoothd over the system bus.*ENOENT/);
});

test('a port where nothing listens is named', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  await expect(openRadio(`tcp://127.0.0.1:${port}`)).rejects.toThrow(
    `Nothing is listening on 127.0.0.1:${port}`,
  );
});

test('a stream that never answers is given up and destroyed', async () => {
  const stream = new PassThrough({ transform: (_chunk, _encoding, done) => done() });
  await expect(openRadio(() => stream, { deadlines: { command: 20 } })).rejects.toThrow(/does not answer/);
  expect(stream.destroyed).toBe(true);
});

test('a source that never opens is given up', async () => {
  const never = () => new Promise(() => {});
  await expect(openRadio(never, { deadlines: { command: 20 } })).rejects.toThrow(/cannot be reached/);
});

test('an adapter without Low Energy is refused, and reported if it replaces a good one', async () => {
  const controller = new ScriptedController();
  const states = collectStates(await open(controller.open));
  controller.handlers[Command.readVersion] = () => [0, 4, 0, 0, 4, 0, 0, 0, 0];
  controller.stream.destroy();
  await expect.poll(() => states).toEqual(['absent', 'unsupported']);

  const old = new ScriptedController();
  old.handlers[Command.readVersion] = controller.handlers[Command.readVersion];
  await expect(openRadio(old.open)).rejects.toThrow(/no Bluetooth Low Energy/);
});

test.runIf(process.platform === 'linux').each([
  [97, /kernel offers no Bluetooth.*modprobe/],
  [19, /no Bluetooth adapter hci0/],
  [1, /No permission.*setcap/],
  [132, /rfkill unblock/],
  [16, /another program/],
])('errno %i from the kernel comes with its remedy', (errno, message) => {
  expect(explainAdapterError('hci0', { errno: -errno }).message).toMatch(message);
});

test('with no native module installed, the bundle imports, touches no signal, and says what is lacking', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'gattway-radio-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await mkdir(join(folder, 'node_modules'));
  for (const name of ['@abandonware/noble/lib', 'debug', 'ms']) {
    await cp(local(`../../../node_modules/${name}`), join(folder, 'node_modules', name), { recursive: true });
  }
  const outfile = join(folder, 'radio.mjs');
  await build({
    entryPoints: [local('../src/index.ts')],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: ['serialport', '@homebridge/dbus-native'],
  });
  const script = `
    const handlers = () => ['SIGINT', 'SIGTERM', 'exit'].map((name) => process.listenerCount(name)).join();
    const before = handlers();
    const { openRadio } = await import('./radio.mjs');
    for (const source of ['hci0', 'serial:tty', 'bluez']) {
      await openRadio(source).catch((error) => console.log(handlers() === before, error.message));
    }`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
    cwd: folder,
    env: { ...process.env, NODE_PATH: '' },
  });
  expect(stdout).toMatch(/^true hci0 needs (the optional module koffi|Linux)/);
  expect(stdout).toMatch(/^true A serial radio needs the optional module serialport/m);
  expect(stdout).toMatch(/^true The bluez radio needs the optional module/m);
});
