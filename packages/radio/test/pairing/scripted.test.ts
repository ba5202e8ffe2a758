import { createECDH } from 'node:crypto';
import { expect, test } from 'vitest';
import { c1, reversed, s1 } from '../../src/pairing/crypto.ts';
import { bytes, hexOf, pattern } from '../support/helpers.ts';
import { Command, scriptedLink } from '../support/scripted-controller.ts';

const SMP = 6;
const ZERO = Buffer.alloc(16);
const NONCE = Buffer.from(pattern(16));

/** A read that the device refuses until the link is encrypted. `next` waits for the host's next SMP frame. */
async function pairingRead(options = {}) {
  const answers = ['01 0a 0300 0f', '0b 2a'];
  const { controller, device, link } = await scriptedLink(
    (it) => (it.answers[0x0a] = () => answers.shift()),
    options,
  );
  const outcome = link.read(3).then(hexOf, ({ message }) => message);
  let seen = 0;
  const next = async () => {
    await expect.poll(() => device.received(SMP).length).toBeGreaterThan(seen);
    return bytes(device.received(SMP)[seen++]);
  };
  const say = (code, body) => device.send(Buffer.of(code, ...body), SMP);
  return { controller, device, outcome, next, say };
}

test('a device without Secure Connections gets legacy pairing, with the key cut to its size', async () => {
  const { controller, device, outcome, next, say } = await pairingRead();
  controller.handlers[Command.encrypt] = () => {
    controller.status(Command.encrypt, 0);
    controller.event(0x08, [0, device.handle, 0, 1]);
  };
  const [request, response] = [await next(), bytes('02 03 00 00 07 00 00')];
  const addresses = ['010203040506 00', '010000000000 00'].map(bytes);
  const confirmation = (nonce) => c1(ZERO, nonce, [request, response], ...addresses);
  device.send(response, SMP);
  const promised = (await next()).subarray(1);
  say(0x03, confirmation(NONCE));
  const hostNonce = (await next()).subarray(1);
  expect(hexOf(promised)).toBe(hexOf(confirmation(hostNonce)));
  say(0x04, NONCE);
  expect(await outcome).toBe('2a');
  const key = s1(ZERO, NONCE, hostNonce).fill(0, 7);
  expect(hexOf(controller.sent(Command.encrypt)[0].subarray(12))).toBe(hexOf(key));
});

const point = createECDH('prime256v1').generateKeys();
const validKey = [...reversed(point.subarray(1, 33)), ...reversed(point.subarray(33))];
const features = (authentication, keySize = 16) => [0x02, [3, 0, authentication, keySize, 0, 0]];
const wrongConfirmation = [
  [0x03, ZERO],
  [0x04, NONCE],
];

test.each([
  ['too short a key', [features(0, 6)], /too short/, '0506'],
  ['a wrong legacy confirmation', [features(0), ...wrongConfirmation], /confirmation was wrong/, '0504'],
  ['a wrong confirmation', [features(8), [0x0c, validKey], ...wrongConfirmation], /was wrong/, '0504'],
  ['a public key off the curve', [features(8), [0x0c, pattern(64)]], /public key is invalid/, '050b'],
])('a device that offers %s is refused', async (_title, frames, message, refusal) => {
  const { controller, device, outcome, next, say } = await pairingRead();
  await next();
  for (const [code, body] of frames) say(code, body);
  expect(await outcome).toMatch(message);
  await expect.poll(() => device.received(SMP).at(-1)).toBe(refusal);
  expect(controller.sent(Command.encrypt)).toEqual([]);
});

test('messages out of turn and padding are dropped', async () => {
  const { device, next, say } = await pairingRead();
  await next();
  for (const code of [0x0e, 0x01, 0x04, 0x7f]) say(code, ZERO);
  say(0x02, [3, 0, 0, 16, 0, 0, 0xaa]);
  say(...features(0));
  say(0x03, ZERO);
  await expect.poll(() => device.received(SMP).map((frame) => frame.slice(0, 2))).toEqual(['01', '03', '04']);
});

test("a device that sends back the gateway's public key is refused", async () => {
  const { outcome, next, say } = await pairingRead();
  await next();
  say(...features(8));
  say(0x0c, (await next()).subarray(1));
  expect(await outcome).toMatch(/own public key/);
});

test('a slow device that fails on a repeated request is asked once more', async () => {
  const { outcome, next, say } = await pairingRead({ deadlines: { transaction: 4500 } });
  const request = await next();
  expect(await next()).toEqual(request);
  say(0x05, [0x08]);
  expect(await next()).toEqual(request);
  say(0x05, [0x05]);
  expect(await outcome).toMatch(/reason 0x05/);
});

test('a device that sends back a legacy confirmation is refused before it sees the nonce', async () => {
  const { outcome, next, say } = await pairingRead();
  await next();
  say(...features(0));
  say(0x03, (await next()).subarray(1));
  expect(await outcome).toMatch(/own confirmation/);
  expect(hexOf(await next())).toBe('0504');
});

test.each([
  ['a failure, though it says that encryption is on', 0x08, (handle) => [0x1a, handle, 0, 1]],
  ['a success without encryption', 0x08, (handle) => [0, handle, 0, 0]],
  ['a failed Key Refresh', 0x30, (handle) => [0x1a, handle, 0]],
])('%s is not taken for encryption', async (_title, code, parameters) => {
  const { controller, device, outcome, next, say } = await pairingRead();
  controller.handlers[Command.encrypt] = () => {
    controller.status(Command.encrypt, 0);
    controller.event(code, parameters(device.handle));
  };
  const [request, response] = [await next(), bytes('02 03 00 00 10 00 00')];
  device.send(response, SMP);
  say(0x03, c1(ZERO, NONCE, [request, response], bytes('010203040506 00'), bytes('010000000000 00')));
  say(0x04, NONCE);
  expect(await outcome).toMatch(/encryption did not start/);
});
