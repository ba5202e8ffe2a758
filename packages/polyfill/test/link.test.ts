import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import {
  bytesOf,
  connect,
  gadget,
  next,
  numbered,
  numberOf,
  outcome,
  range,
  record,
  recordStates,
  recordValues,
  request,
  start,
  startConnected,
} from './support.ts';

test('the link starts on first use, and again after it was closed', async () => {
  const { bluetooth, peripheral } = await start();
  const states = recordStates(bluetooth);
  const { device } = await connect(await request(bluetooth));
  const events = record(device, 'gattserverdisconnected');
  bluetooth.gattway.close();
  expect(states).toEqual(['connecting', 'connected', 'idle']);
  expect([events.length, bluetooth.gattway.error]).toEqual([1, null]);
  await expect.poll(() => peripheral.connected).toBe(false);
  await connect(device);
});

test('cut sockets lose, repeat and reorder nothing', async () => {
  const { relay, device, data, remote } = await startConnected({ roundTripMs: 10 });
  const disconnections = record(device, 'gattserverdisconnected');
  const values = recordValues(data);
  await data.startNotifications();
  for (const index of range(600)) {
    remote.notify(numbered(index));
    const write =
      index % 50 ? data.writeValueWithoutResponse(numbered(index)) : data.writeValue(numbered(index));
    if (index % 75 === 0) relay.cut();
    await write;
  }
  await expect.poll(() => values.map(numberOf)).toEqual(range(600));
  await expect.poll(() => remote.writes.map(numberOf)).toEqual(range(600));
  expect(disconnections).toEqual([]);
});

test('the heartbeat finds a half-open socket, and the pending call settles', async () => {
  const { bluetooth, relay, data } = await startConnected({ client: { heartbeatMs: 200 } });
  const states = recordStates(bluetooth);
  relay.blackHole();
  expect(bytesOf(await data.readValue())).toEqual([1, 2, 3]);
  expect(states.slice(0, 2)).toEqual(['reconnecting', 'connected']);
});

test('an open chooser carries on over a new socket', async () => {
  const { bluetooth, relay, stack } = await start({ devices: [] });
  const chosen = request(bluetooth);
  await expect.poll(() => stack.simulator.scanning && bluetooth.gattway.state).toBe('connected');
  relay.cut();
  stack.simulator.add(gadget());
  expect((await chosen).name).toBe('Gadget');
});

test('when the grace ends, calls fail, the device disconnects once, and connect works again', async () => {
  const { relay, device, data } = await startConnected({ graceMs: 200 });
  const events = record(device, 'gattserverdisconnected');
  relay.refusing = true;
  relay.cut();
  expect(await outcome(data.readValue())).toMatch(/^NetworkError/);
  relay.refusing = false;
  await connect(device);
  expect(events).toHaveLength(1);
});

test('a restarted gateway still knows the device', async () => {
  const { stack, device } = await startConnected();
  await Promise.all([next(device, 'gattserverdisconnected'), stack.restart()]);
  expect(bytesOf(await (await connect(device)).data.readValue())).toEqual([1, 2, 3]);
});

test('an unreachable gateway is named, reads as unavailable, and is announced when it returns', async () => {
  const { bluetooth, relay } = await start();
  relay.refusing = true;
  expect(await outcome(request(bluetooth))).toBe(
    `NetworkError: Cannot reach the gateway at ${new URL(relay.url).host}.`,
  );
  expect(await bluetooth.getAvailability()).toBe(false);
  const change = next(bluetooth, 'availabilitychanged');
  relay.refusing = false;
  expect((await change).value).toBe(true);
});

test('a process lives while it is connected, and exits by itself once idle', async () => {
  const { stack, token, peripheral } = await start();
  const contents = `
    import { createBluetooth } from '../src/index.ts';
    const bluetooth = createBluetooth({ url: process.env.URL, token: async () => process.env.TOKEN });
    bluetooth.onavailabilitychanged = () => {};
    bluetooth.ongattserverdisconnected = () => console.log('disconnected');
    bluetooth.requestDevice({ acceptAllDevices: true })
      .then((device) => device.gatt.connect())
      .then(() => console.log('connected'));`;
  const resolveDir = fileURLToPath(new URL('.', import.meta.url));
  const bundle = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    write: false,
    format: 'esm',
    external: ['ws'],
  });
  const run = promisify(execFile)(process.execPath, ['--input-type=module'], {
    cwd: resolveDir,
    env: { URL: stack.url, TOKEN: token },
    timeout: 20_000,
  });
  run.child.stdin.end(bundle.outputFiles[0].text);
  run.child.stdout.once('data', () => peripheral.dropLink());
  expect((await run).stdout).toBe('connected\ndisconnected\n');
  await expect.poll(() => stack.admin.sessions.list()).toEqual([]);
});
