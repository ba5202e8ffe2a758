// The state machine against ble-host's Security Manager, over a wire that damages what the device sends.
import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { BondStorage, loadSmp } from '../../../simulator/src/device/ble-host.ts';
import { resolvePairing, Security } from '../../../simulator/src/device/security.ts';
import { withDefaults } from '../../src/options.ts';
import { Level } from '../../src/pairing/features.ts';
import { Pairing } from '../../src/pairing/pairing.ts';

const GATEWAY = { address: '06:05:04:03:02:01', addressType: 'public' };
const DEVICE = { address: 'c0:00:00:00:00:01', addressType: 'random' };
const KEY_MISSING = 0x06;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** `damage` turns the device's nth frame into those that arrive. */
async function pair(definition, level, damage) {
  const seen = { prompts: [], keys: [], frames: 0 };
  const settings = withDefaults({});
  let toDevice, requestKey;
  const connection = {
    ownAddress: GATEWAY,
    peer: DEVICE,
    identity: DEVICE,
    send: (_cid, frame) => queueMicrotask(() => toDevice(frame)),
    disconnect: () => {},
    encrypt: (key, rand, ediv) =>
      queueMicrotask(() =>
        requestKey(rand, ediv, (deviceKey, done) => {
          seen.keys.push([key, deviceKey]);
          pairing.encryptionChanged(deviceKey ? 0 : KEY_MISSING);
          done();
        }),
      ),
  };
  const ask = async ({ method, passkey }, signal) => {
    seen.prompts.push({ passkey, signal });
    return method === 'display' ? new Promise(() => {}) : method === 'compare' || '123456';
  };
  const listener = { ask, checkBond: async () => {}, bonded: () => {} };
  const pairing = new Pairing(connection, {
    settings,
    listener,
    demands: new Map([[DEVICE.address, level]]),
  });

  const enter = () =>
    new Promise((resolve) => setTimeout(() => resolve(Number(seen.prompts[0]?.passkey ?? 0)), 1));
  const options = resolvePairing({ ...definition, enter });
  const host = {
    ownAddress: DEVICE.address,
    ownAddressType: DEVICE.addressType,
    peerAddress: GATEWAY.address,
    peerAddressType: GATEWAY.addressType,
    setTimeout: () => () => {},
  };
  const fromDevice = (frame, sent) => {
    for (const arrival of damage(Buffer.from(frame), seen.frames++)) pairing.receive(arrival);
    sent?.();
  };
  const { SmpSlaveConnection } = loadSmp(new BondStorage(), options);
  const register = [(it) => (toDevice = it), fromDevice, (it) => (requestKey = it), () => {}, () => {}];
  new Security(new SmpSlaveConnection(host, ...register), options);

  let outcome = 'pending';
  pairing.refused(undefined).then(
    () => (outcome = 'paired'),
    (error) => (outcome = error.reason ?? error),
  );
  await vi.runAllTimersAsync();
  return { ...seen, outcome, bond: settings.keys.get(DEVICE.address) };
}

const devices = fc.record({
  method: fc.constantFrom('just-works', 'passkey', 'keyboard', 'numeric-comparison'),
  legacy: fc.boolean(),
});
const levels = fc.constantFrom(...Object.values(Level));
const junk = fc
  .tuple(fc.nat(15), fc.uint8Array({ maxLength: 70, size: 'max' }))
  .map(([code, body]) => Buffer.of(code, ...body));
const flip = (frame, at, mask) =>
  frame.map((byte, index) => (index === at % frame.length ? byte ^ mask : byte));
const faults = fc.oneof(
  fc.constant(() => []),
  fc.constant((frame) => [frame, frame]),
  fc.nat(64).map((length) => (frame) => [frame.subarray(0, length % frame.length)]),
  fc
    .tuple(fc.nat(64), fc.integer({ min: 1, max: 255 }))
    .map(([at, mask]) => (frame) => [flip(frame, at, mask)]),
  fc.array(junk, { maxLength: 40 }).map((frames) => (frame) => [...frames, frame]),
);

test('whatever a device sends, pairing ends, with one key on both sides or a clear failure', async () => {
  const outcomes = new Set();
  const position = fc.oneof(fc.nat(8), fc.nat(46));
  const property = fc.asyncProperty(devices, levels, position, faults, async (device, level, at, fault) => {
    const damage = (frame, index) => (index === at ? fault(frame) : [frame]);
    const { outcome, keys, prompts, bond, frames } = await pair(device, level, damage);
    outcomes.add(outcome);
    expect(frames > at ? ['paired', 'PairingFailed'] : ['paired']).toContain(outcome);
    if (outcome === 'paired') expect(keys.at(-1)[0]).toEqual(keys.at(-1)[1]);
    else expect(bond).toBeUndefined();
    if (bond?.isAuthenticated) expect(prompts).not.toEqual([]);
    expect(prompts.filter(({ signal }) => !signal.aborted)).toEqual([]);
  });
  await fc.assert(property, { seed: 20_240_607, numRuns: 200 });
  expect(outcomes.size).toBe(2);
});

test('keys that were sent before the link was encrypted are not kept', async () => {
  const planted = [Buffer.of(0x06, ...Buffer.alloc(16, 7)), Buffer.of(0x07, ...Buffer.alloc(10, 7))];
  const plant = (frame) => (frame[0] === 0x04 ? [frame, ...planted] : [frame]);
  const { bond } = await pair({ method: 'passkey', legacy: true }, Level.authenticated, plant);
  expect(bond.ltk).not.toEqual(Buffer.alloc(16, 7));
});
