import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, inject, it, onTestFinished } from 'vitest';
import { createBluetooth } from '../../packages/polyfill/src/index.ts';
import { ARM64, WINDOWS } from './machines/emulators.ts';
import { CLI, Installation } from './machines/installation.ts';

describeMachine('linux arm64', ARM64, (machine) => {
  it('loads koffi and serialport', async () => {
    expect(JSON.parse(await machine.node('native.js'))).toEqual({
      isOwnPid: true,
      refusal: expect.stringContaining('No such file'),
    });
  });
});

describeMachine('win32 x64', WINDOWS, (machine) => {
  const attempt = (...args) => machine.start(CLI, ...args, '--data-dir=own').ended;

  async function serve() {
    const server = machine.start(CLI, 'serve', '--radio=virtual', '--port=0', '--data-dir=own');
    await server.printed(/^Listening on (\S+)\n/m);
    return server;
  }

  it('trusts nobody on the control pipe who cannot read the data directory', async () => {
    const server = await serve();
    const [file] = await controlFiles(machine, 'own');
    expect(await machine.node('pipe.js', 'ask', `own/${file}`)).toBe('403\n403');

    await server.stop('SIGKILL');
    const stranger = machine.start('pipe.js', 'answer', `own/${file}`);
    await stranger.printed(/(Listening)/);
    const { code, stdout } = await attempt('session', 'list', '--json');
    expect([code, JSON.parse(stdout)]).toEqual([0, []]);
    await stranger.printed(/(Asked)/);
    expect(await controlFiles(machine, 'own')).toEqual([]);
  });

  it('restores a store only once its server has stopped, and never backs up over it', async () => {
    const server = await serve();
    expect(await attempt('backup', 'own.db')).toMatchObject({ code: 0 });
    expect((await attempt('backup', 'own\\Gattway.DB')).stderr).toContain("That name is the store's own.");
    expect((await attempt('restore', 'own.db')).stderr).toContain('The store is in use.');
    expect(await server.stop('SIGINT')).toMatchObject({ code: 0 });
    expect(await attempt('restore', 'own.db')).toMatchObject({ code: 0 });
    expect((await readdir(join(machine.folder, 'own'))).join()).toMatch(
      /^gattway.db,gattway.db.replaced-[^,]+$/,
    );
  });

  it.each([
    ['hci0', /hci0 needs Linux.* serial:/],
    ['serial:COM99', /no serial port COM99.*Device Manager/],
  ])('says what to do about --radio %s', async (radio, advice) => {
    const { code, stderr } = await attempt('serve', '--port=0', '--radio', radio);
    expect(stderr).toMatch(advice);
    expect(code).toBe(1);
  });
});

/** What must work on every machine, and then the tests that `defineOwn` adds. */
function describeMachine(name, emulator, defineOwn) {
  describe(`on ${name}`, () => {
    const missing = emulator.missing().join(', ');
    if (missing) {
      it('has its emulator', ({ skip }) => {
        if (process.env.CI === 'true') throw new Error(`Not installed: ${missing}.`);
        console.warn(`Skipping the tests on ${name}. Not installed: ${missing}.`);
        skip(missing);
      });
      return;
    }

    const machine = new Installation(emulator);
    beforeAll(() => machine.install(inject('tarball')));
    afterAll(() => machine.remove());

    it('runs the demo, and commands beside it', () => expectDemoAndCommandsToWork(machine));

    it('runs gattway/testing, which leaves no store', async () => {
      const result = JSON.parse(await machine.node('test-gateway.js'));
      expect(result).toEqual({
        machine: name,
        name: 'Heart Rate Monitor',
        byteLength: 1,
        stores: 1,
        left: [],
      });
    });

    defineOwn(machine);
  });
}

async function expectDemoAndCommandsToWork(machine) {
  const gattway = (...args) => machine.node(CLI, ...args, '--data-dir=data');
  const demo = machine.start(CLI, 'demo', '--port=0', '--data-dir=data');
  const link = new URL(await demo.printed(/^(http\S+#gattway=\S+)\n/m));
  expect(await (await fetch(link)).text()).toContain('gattway.js');
  expect(await (await fetch(new URL('/gattway.js', link))).text()).toContain('requestDevice');

  const token = await gattway('token', 'create', '--tenant=demo', '--subject=ada-lovelace');
  const bluetooth = createBluetooth({
    url: link.origin,
    token,
    connectTimeoutMs: 120_000,
    chooseTimeoutMs: 120_000,
  });
  onTestFinished(() => bluetooth.gattway.close());
  const device = await bluetooth.requestDevice({ filters: [{ services: ['heart_rate'] }] });
  const service = await (await device.gatt.connect()).getPrimaryService('heart_rate');
  expect((await (await service.getCharacteristic('body_sensor_location')).readValue()).byteLength).toBe(1);

  // Only the running server knows its sessions.
  expect(JSON.parse(await gattway('session', 'list', '--json'))).toMatchObject([{ subject: 'ada-lovelace' }]);
  await gattway('backup', 'backup.db');
  expect(await readFile(join(machine.folder, 'backup.db'), 'latin1')).toContain('ada-lovelace');

  expect(await demo.stop('SIGINT')).toMatchObject({ code: 0 });
  expect(await controlFiles(machine, 'data')).toEqual([]);
}

async function controlFiles(machine, dataDir) {
  return (await readdir(join(machine.folder, dataDir))).filter((name) => /\.(sock|pipe)/.test(name));
}
