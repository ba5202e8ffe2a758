// The sample data of Core Vol 3, Part H, 2.2.3, 2.2.4 and appendix D, which is written big-endian.
import { expect, test } from 'vitest';
import { c1, f4, f5, g2, mac, s1 } from '../../src/pairing/crypto.ts';
import { bytes } from '../support/helpers.ts';

const value = (text) => bytes(text).reverse();
const ZERO = Buffer.alloc(16);
const U = value('20b003d2 f297be2c 5e2c83a7 e9f9a5b9 eff49111 acf4fddb cc030148 0e359de6');
const V = value('55188b3d 32f6bb9a 900afcfb eed4e72a 59cb9ac2 f19d7cfb 6b4fdd49 f47fc5fd');
const N1 = value('d5cb8454 d177733e ffffb2ec 712baeab');
const N2 = value('a6e8e7cc 25a75f6e 216583f7 ff3dc4cf');
const [A1, A2] = [value('00 56123737bfce'), value('00 a713702dcfc1')];
const MAC_KEY = value('2965f176 a1084a02 fd3f6a20 ce636e20');

test('c1', () => {
  const frames = [value('07071000000101'), value('05000800000302')];
  const addresses = [value('01 a1a2a3a4a5a6'), value('00 b1b2b3b4b5b6')];
  expect(c1(ZERO, value('5783d52156ad6f0e6388274ec6702ee0'), frames, ...addresses)).toEqual(
    value('1e1e3fef878988ead2a74dc5bef13b86'),
  );
});

test('s1', () => {
  const randoms = [value('000f0e0d0c0b0a091122334455667788'), value('010203040506070899aabbccddeeff00')];
  expect(s1(ZERO, ...randoms)).toEqual(value('9a1fe1f0e8b0f49b5b4216ae796da062'));
});

test.each([
  ['', 'bb1d6929 e9593728 7fa37d12 9b756746'],
  ['6bc1bee2 2e409f96 e93d7e11 7393172a', '070a16b4 6b4d4144 f79bdd9d d04a287c'],
])('AES-CMAC of "%s"', (message, expected) => {
  expect(mac(value('2b7e1516 28aed2a6 abf71588 09cf4f3c'), value(message))).toEqual(value(expected));
});

test('f4', () => expect(f4(U, V, N1, 0)).toEqual(value('f2c916f1 07a9bd1c f1eda1be a974872d')));

test('f5', () => {
  const secret = value('ec0234a3 57c8ad05 341010a6 0a397d9b 99796b13 b4f866f1 868d34f3 73bfa698');
  const longTermKey = value('69867911 69d7cd23 980522b5 94750a38');
  expect(f5(secret, N1, N2, A1, A2)).toEqual({ macKey: MAC_KEY, longTermKey });
});

test('f6', () => {
  const r = value('12a3343b b453bb54 08da42d2 0c2d0fc8');
  expect(mac(MAC_KEY, N1, N2, r, value('010102'), A1, A2)).toEqual(
    value('e3c47398 9cd0e8c5 d26c0b09 da958f61'),
  );
});

test('g2', () => expect(g2(U, V, N1, N2)).toBe(0x2f9ed5ba));
