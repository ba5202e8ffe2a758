import { expect, it } from 'vitest';
import { gadget, never, next, SERVICE, startConnected } from './support.ts';

const HANGING = 0xaa02;
const failureOf = (promise) => promise.catch((error) => error);

async function startLogged(options) {
  const ended = [];
  const info = (details, message) => message === 'A link ended' && ended.push(details);
  const log = { debug() {}, info, warn() {}, error() {} };
  const devices = [gadget({ characteristics: [{ uuid: HANGING, onRead: never }] })];
  const started = await startConnected({ devices, log, ...options });
  const audited = async () =>
    (await started.stack.admin.audit.list()).find((it) => it.action === 'disconnect');
  return { ...started, ended, audited };
}

it.each([
  ['goes out of range', ({ peripheral }) => peripheral.dropLink(), /Connection Timeout, HCI 0x08/],
  ['hangs up', ({ peripheral }) => peripheral.disconnect(), /HCI 0x13/],
  ['loses its radio', ({ stack }) => stack.simulator.unplug(), /radio was lost/],
  ['is released', ({ stack, peripheral }) => stack.gateway.release(peripheral.address), /operator released/],
])('tells the page, the log and the audit log why, when a device %s', async (_, end, cause) => {
  const started = await startLogged();
  const { device, gatt, service, data, peripheral, ended, audited } = started;
  const pending = failureOf((await service.getCharacteristic(HANGING)).readValue());
  const disconnected = next(device, 'gattserverdisconnected');
  end(started);
  await disconnected;

  const later = [data.readValue(), gatt.getPrimaryService(SERVICE), service.getCharacteristics()];
  for (const error of await Promise.all([pending, ...later.map(failureOf)])) {
    expect(error).toMatchObject({
      name: 'NetworkError',
      message: expect.stringContaining('is disconnected'),
    });
    expect(error.cause).toMatchObject({ reason: 'Disconnected', message: expect.stringMatching(cause) });
  }
  expect(ended).toMatchObject([{ address: peripheral.address, tenant: 'acme' }]);
  expect(ended[0].cause).toMatch(cause);
  expect((await audited()).cause).toMatch(cause);
});

it.each([
  ['disconnects', ({ gatt }) => gatt.disconnect(), 'The client disconnected.'],
  ['closes', ({ bluetooth }) => bluetooth.gattway.close(), 'The client closed its session.'],
])('tells the log and the audit log when the page %s', async (_, end, cause) => {
  const started = await startLogged();
  end(started);
  await expect.poll(() => started.ended).toMatchObject([{ cause }]);
  expect(await started.audited()).toMatchObject({ cause });
});
