import { Cipheriv, randomBytes } from 'node:crypto';
import { createSimulator } from '@gattway/simulator';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { KeyRing, MAX_BONDS } from '../src/key-ring.ts';
import { staticAddress } from '../src/private-address.ts';
import { bytes, collectStates, open } from './support/helpers.ts';

/** Core Vol 3, Part H, D.7. */
const SAMPLE = { irk: bytes('ec0234a357c8ad05341010a60a397d9b').reverse(), address: '70:81:94:0d:fb:aa' };

const random = (address) => ({ address, addressType: 'random' });
const bond = (irk = randomBytes(16)) => ({
  ...random(staticAddress()),
  ltk: randomBytes(16),
  rand: Buffer.alloc(8),
  ediv: 0,
  keySize: 16,
  isAuthenticated: true,
  isSecureConnections: true,
  irk,
});

describe('a key ring', () => {
  test("resolves the specification's sample, for as long as it has the bond", () => {
    const ring = new KeyRing();
    const keys = bond(SAMPLE.irk);
    ring.put(bond());
    expect(ring.identify(random(SAMPLE.address)).address).toBe(SAMPLE.address);
    ring.put(keys);
    expect(ring.identify(random(SAMPLE.address))).toEqual(random(keys.address));
    expect(ring.identify(random('70:81:94:0d:fb:ab')).address).toBe('70:81:94:0d:fb:ab');
    ring.remove(keys.address);
    expect(ring.identify(random(SAMPLE.address)).address).toBe(SAMPLE.address);
  });

  test('takes neither a public address nor a key of zeros for privacy', () => {
    const ring = new KeyRing();
    const zeros = bond(Buffer.alloc(16));
    ring.put(bond(SAMPLE.irk));
    ring.put(zeros);
    expect(ring.identify({ address: SAMPLE.address, addressType: 'public' }).address).toBe(SAMPLE.address);
    expect(ring.isPrivate(zeros.address)).toBe(false);
  });

  test('spends one AES block for each bond and stranger, however often the strangers repeat', () => {
    const ring = new KeyRing();
    for (let index = 0; index < 100; index++) ring.put(bond(Buffer.alloc(16, index + 1)));
    const strangers = Array.from({ length: 1000 }, (_, index) =>
      random(`40:00:${index.toString(16).padStart(4, '0').replace(/../, '$&:')}:00:00`),
    );
    const { update } = Cipheriv.prototype;
    let blocks = 0;
    Cipheriv.prototype.update = function (...args) {
      blocks++;
      return update.apply(this, args);
    };
    onTestFinished(() => void (Cipheriv.prototype.update = update));
    for (let round = 0; round < 10; round++) {
      for (const stranger of strangers) ring.identify(stranger);
      ring.identify(random(staticAddress()));
      ring.put({ ...ring.all[0], name: `Renamed ${round}` });
    }
    expect(blocks).toBe(100 * 1000);
  });

  test('that is full keeps its bonds, and lets their devices pair again', () => {
    const ring = new KeyRing();
    while (!ring.isFull) ring.put(bond(null));
    expect([ring.put(bond()), ring.put({ ...ring.all[0], ediv: 1 })]).toEqual([false, true]);
    expect(ring.all).toHaveLength(MAX_BONDS);
  });
});

describe('a key store', () => {
  const textOf = ({ ltk, rand, irk, ...rest }) =>
    JSON.stringify({
      ...rest,
      ltk: ltk.toString('hex'),
      rand: rand.toString('hex'),
      irk: irk.toString('hex'),
    });

  async function start(stored, controller = {}, watchdog = 50) {
    const simulator = createSimulator(controller);
    onTestFinished(() => simulator.close());
    const log = { debug() {}, info() {}, warn: vi.fn() };
    const addresses = [];
    const source = () => {
      const transport = simulator.openTransport();
      const write = transport.write.bind(transport);
      transport.write = (packet, ...rest) => {
        const at = packet.indexOf(bytes('01 0520 06'));
        if (at >= 0)
          addresses.push(
            Buffer.from(packet.subarray(at + 4, at + 10))
              .reverse()
              .toString('hex'),
          );
        return write(packet, ...rest);
      };
      return transport;
    };
    const radio = await open(source, { log, deadlines: { watchdog } });
    const store = { load: async () => ({ bonds: new Map(), ...stored }), save: vi.fn(async () => {}) };
    return { simulator, radio, store, log, addresses };
  }

  test('gives a dongle without an address the same one, while it scans and after it is reopened', async () => {
    // Each check of the watchdog would set the address once more.
    const { simulator, radio, store, addresses } = await start(
      { ownAddress: 'c1:02:03:04:05:06' },
      { address: '00:00:00:00:00:00' },
      600_000,
    );
    const states = collectStates(radio);
    radio.scan(() => {});
    await expect.poll(() => simulator.scanning).toBe(true);
    await radio.bonds.ring.keepIn(store);
    await expect.poll(() => simulator.scanning).toBe(true);
    simulator.hardwareError();
    await expect.poll(() => states).toEqual(['absent', 'ready']);
    expect(addresses.slice(1)).toEqual(['c10203040506', 'c10203040506']);
    expect(simulator.violations).toEqual([]);
  });

  test('that holds a damaged bond still gives the others, and none of it is logged', async () => {
    const [whole, short] = [bond(), { ...bond(), irk: Buffer.alloc(3, 1) }];
    const bonds = new Map([whole, short].map((keys) => [keys.address, textOf(keys)])).set(
      'cut',
      '{"ltk":"ab',
    );
    const { radio, store, log } = await start({ bonds });
    await radio.bonds.ring.keepIn(store);
    expect(await radio.bonds.list()).toEqual([{ address: whole.address }]);
    expect(log.warn.mock.calls.map(([details]) => details)).toEqual([
      { address: short.address },
      { address: 'cut' },
    ]);
  });

  test('that refuses a removal is asked again, and the caller is told', async () => {
    const keys = bond();
    const bonds = new Map([[keys.address, textOf(keys)]]);
    const { radio, store } = await start({ bonds, ownAddress: staticAddress() });
    await radio.bonds.ring.keepIn(store);
    store.save.mockRejectedValueOnce(new Error('The disk is full.'));
    await expect(radio.bonds.remove(keys.address)).rejects.toThrow('returns if the gateway restarts');
    await expect.poll(() => store.save.mock.calls.length).toBe(2);
    expect([...store.save.mock.lastCall[1]]).toEqual([[keys.address, undefined]]);
  });
});
