import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { PASSKEY, startLockStack } from '../../../fixtures/locks.ts';
import { open } from './support.ts';

async function readLock(stack, pair, bluetooth = undefined) {
  bluetooth ??= open({ url: stack.url, token: await stack.token(), pair });
  const device = await bluetooth.requestDevice({ filters: [{ name: 'Lock' }], optionalServices: [0xff00] });
  const service = await (await device.gatt.connect()).getPrimaryService(0xff00);
  return (await (await service.getCharacteristic(0xff01)).readValue()).getUint8(0);
}

const DECLINED = { name: 'SecurityError', cause: { message: 'Pairing failed: it was declined.' } };

describe.each([
  ['Secure Connections', false],
  ['legacy pairing', true],
])('by %s', (_title, legacy) => {
  test('the callback is asked for the passkey, and its answer pairs', async () => {
    const pair = vi.fn(async () => PASSKEY);
    expect(await readLock(await startLockStack('enter', { legacy }), pair)).toBe(42);
    expect(pair.mock.calls).toMatchObject([
      [{ device: { name: 'Lock' }, method: 'enter', passkey: undefined }],
    ]);
  });

  test('the callback is given a passkey, which pairs when typed on the device', async () => {
    const stack = await startLockStack('display', { legacy });
    const pair = vi.fn(({ passkey }) => (stack.type(passkey), true));
    expect(await readLock(stack, pair)).toBe(42);
    expect(pair.mock.calls).toMatchObject([[{ method: 'display' }]]);
  });
});

test('the callback is given the number that the device shows, and true pairs', async () => {
  const stack = await startLockStack('compare');
  const pair = vi.fn(async () => true);
  expect(await readLock(stack, pair)).toBe(42);
  expect(pair.mock.calls).toMatchObject([[{ method: 'compare', passkey: await stack.shown }]]);
});

test('a device that has lost its key pairs anew only after forget()', async () => {
  const stack = await startLockStack('enter');
  const pair = vi.fn(() => PASSKEY);
  const bluetooth = open({ url: stack.url, token: await stack.token(), pair });
  await readLock(stack, pair, bluetooth);
  const [device] = await bluetooth.getDevices();
  device.gatt.disconnect();
  await expect.poll(() => stack.lock.connected).toBe(false);
  stack.lock.forgetBond();
  const lost = { name: 'SecurityError', message: expect.stringContaining('call forget()') };
  await expect(device.gatt.connect()).rejects.toMatchObject(lost);
  await expect(device.gatt.connect()).rejects.toMatchObject(lost);
  expect(pair).toHaveBeenCalledTimes(1);
  await device.forget();
  expect(await readLock(stack, pair, bluetooth)).toBe(42);
  expect(pair).toHaveBeenCalledTimes(2);
});

test.each([
  ['no callback', 'enter', undefined],
  ['false', 'compare', () => false],
  ['digits, for a comparison', 'compare', () => PASSKEY],
  ['true, for a passkey', 'enter', () => true],
  ['seven digits', 'enter', () => '1234567'],
  ['a callback that throws', 'enter', () => Promise.reject(new Error('No terminal'))],
])('%s declines', async (_title, method, pair) => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  await expect(readLock(await startLockStack(method), pair)).rejects.toMatchObject(DECLINED);
});

test("the callback's signal aborts when the prompt is withdrawn", async () => {
  const pair = vi.fn(() => new Promise(() => {}));
  const read = readLock(await startLockStack('enter', { promptMs: 50 }), pair);
  await expect(read).rejects.toMatchObject({ name: 'SecurityError' });
  expect(pair.mock.calls[0][0].signal.aborted).toBe(true);
});

test("someone else's bond is a SecurityError that names the way out", async () => {
  const stack = await startLockStack('enter');
  await stack.bondOutside();
  await expect(readLock(stack)).rejects.toMatchObject({
    name: 'SecurityError',
    message: expect.stringContaining('gattway bond delete'),
  });
});
