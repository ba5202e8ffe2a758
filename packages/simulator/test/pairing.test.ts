import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BondStorage, loadSmp } from '../src/device/ble-host.ts';
import { le16, RawHost, startConnected } from './raw-host.ts';

const Io = { none: 3, keyboardAndDisplay: 4 };
const INSUFFICIENT_AUTHENTICATION = 0x05;

async function startLock(pairing) {
  const characteristics = [
    { uuid: 0xfff1, value: [1], security: 'encrypted' },
    { uuid: 0xfff2, value: [2], security: 'authenticated' },
  ];
  const started = await startConnected({ pairing, services: [{ uuid: 0xfff0, characteristics }] });
  /** The last byte of each answer: the value, or the error code. */
  const readBoth = async (host = started.host) => [
    (await host.read(started.link, started.device.characteristic(0xfff1))).at(-1),
    (await host.read(started.link, started.device.characteristic(0xfff2))).at(-1),
  ];
  return { ...started, readBoth };
}

const encrypt = (host, link, random, diversifier, key) =>
  host.command(0x2019, [...le16(link), ...random, ...le16(diversifier), ...key]);

/** Pairs with ble-host's initiator. `user` is given the digits shown, and returns those to enter. */
function pair({ host, device, link }, features, user) {
  const { SmpMasterConnection } = loadSmp(new BondStorage(), 0);
  const connection = {
    ownAddressType: 'public',
    ownAddress: '02:47:57:00:00:01',
    peerAddressType: device.addressType,
    peerAddress: device.address,
    setTimeout: () => () => {},
  };
  const smp = new SmpMasterConnection(
    connection,
    async (receive) => {
      for (;;) receive(await host.pdu(link, 6));
    },
    (pdu, sent, acknowledged) => {
      host.send(link, pdu, 6);
      sent?.();
      if (acknowledged) host.settle().then(acknowledged);
    },
    (random, diversifier, key, done) => {
      encrypt(host, link, random, diversifier, key);
      host.event(0x08).then((event) => done(event[0], event[3]));
    },
    () => {},
    () => {},
  );
  smp.on('passkeyExchange', (_model, digits, answer) => answer(user(digits)));
  return new Promise((resolve) => {
    smp.on('pairingComplete', resolve).on('pairingFail', (failure) => resolve({ failure }));
    smp.sendPairingRequest(features);
  });
}

test.each([true, false])(
  'Just Works opens only what needs encryption (Secure Connections: %s)',
  async (sc) => {
    const lock = await startLock({ method: 'passkey' });
    expect(await lock.readBoth()).toEqual([INSUFFICIENT_AUTHENTICATION, INSUFFICIENT_AUTHENTICATION]);
    await pair(lock, { ioCap: Io.none, sc, bondingFlags: 0 });
    expect(await lock.readBoth()).toEqual([1, INSUFFICIENT_AUTHENTICATION]);
    expect([lock.device.link.encrypted, lock.device.bonded]).toEqual([true, false]);
  },
);

test.each([true, false])('only the right passkey authenticates (Secure Connections: %s)', async (sc) => {
  const lock = await startLock({ method: 'passkey', passkey: 4711 });
  expect(await pair(lock, { ioCap: Io.keyboardAndDisplay, sc }, () => 4711)).toMatchObject({ mitm: true });
  expect(await lock.readBoth()).toEqual([1, 2]);
  const other = await startLock({ method: 'passkey', passkey: 4711 });
  expect(await pair(other, { ioCap: Io.keyboardAndDisplay, sc }, () => 4712)).toEqual({ failure: 0x04 });
});

test.each([true, false])('in numeric comparison both see the same digits (agreed: %s)', async (agreed) => {
  const shown = [];
  const confirm = async (digits) => (shown.push(digits), agreed);
  const lock = await startLock({ method: 'numeric-comparison', confirm });
  const result = await pair(lock, { ioCap: Io.keyboardAndDisplay }, (digits) => void shown.push(digits));
  expect(result).toMatchObject(agreed ? { mitm: true } : { failure: 0x0c });
  expect(shown).toEqual([expect.stringMatching(/^\d{6}$/), shown[0]]);
});

test('a device can refuse to pair', async () => {
  expect(await pair(await startLock({ method: 'refuse' }), {})).toEqual({ failure: 0x05 });
});

test('a bond outlasts the host, in memory, and for this device and this central alone', async () => {
  const lock = await startLock({ method: 'passkey' });
  const { rspRand, rspEdiv, rspLtk } = await pair(lock, { ioCap: Io.keyboardAndDisplay }, () => 123456);
  await expect.poll(() => lock.device.bonded).toBe(true);
  expect(existsSync('NodeBleLib-storage-dir')).toBe(false);

  const reconnect = async (key, controller = lock.simulator) => {
    const host = new RawHost(controller.openTransport());
    await host.unmask();
    await encrypt(host, await host.connect(lock.device), rspRand, rspEdiv, key);
    return host;
  };
  const host = await reconnect(rspLtk);
  expect([...(await host.event(0x08))]).toEqual([0, ...le16(lock.link), 1]);
  expect(await lock.readBoth(host)).toEqual([1, 2]);
  expect((await startLock({ method: 'passkey' })).device.bonded).toBe(false);

  expect((await (await reconnect(Buffer.alloc(16))).event(0x05))[3]).toBe(0x3d);
  const stranger = lock.simulator.addController();
  expect((await (await reconnect(rspLtk, stranger)).event(0x08))[0]).toBe(0x06);
  await stranger.close();
  lock.device.forgetBond();
  expect((await (await reconnect(rspLtk)).event(0x08))[0]).toBe(0x06);
});
