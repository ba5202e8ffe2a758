import { expect, onTestFinished, test, vi } from 'vitest';
import { PASSKEY, startLockStack } from '../../../fixtures/locks.ts';
import { open } from './support.ts';

async function readLock(stack, pair) {
  const bluetooth = open({ url: stack.url, token: await stack.token(), pair });
  const device = await bluetooth.requestDevice({ filters: [{ name: 'Lock' }], optionalServices: [0xff00] });
  const service = await (await device.gatt.connect()).getPrimaryService(0xff00);
  return (await (await service.getCharacteristic(0xff01)).readValue()).getUint8(0);
}

const DECLINED = { name: 'SecurityError', cause: { message: 'Pairing failed: it was declined.' } };

test.each([
  ['enter', undefined, PASSKEY],
  ['compare', PASSKEY, true],
])('the callback is asked to %s, and its answer pairs', async (method, passkey, answer) => {
  const pair = vi.fn(async () => answer);
  expect(await readLock(await startLockStack(method), pair)).toBe(42);
  expect(pair.mock.calls).toMatchObject([[{ device: { name: 'Lock' }, method, passkey }]]);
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
  stack.keys.add(stack.address);
  await expect(readLock(stack)).rejects.toMatchObject({
    name: 'SecurityError',
    message: expect.stringContaining('gattway bond delete'),
  });
});
