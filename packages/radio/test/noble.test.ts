import { Channel } from '@gattway/simulator';
import { describe, expect, test } from 'vitest';
import { radioContract } from './contract/index.ts';
import { createRig, gadget } from './contract/rig.ts';
import { hexOf, open } from './support/helpers.ts';

const inProcess = (simulator, options) => open(() => simulator.openTransport(), options);
const overTcp = async (simulator, options) => open((await simulator.listen()).url, options);

describe('in process', () => radioContract(inProcess));
describe('over TCP', () => radioContract(overTcp));

describe('pairing', () => {
  const { linked } = createRig(inProcess);

  test('uses Secure Connections, and leaves no bond', async () => {
    const { link, handle, device } = await linked(gadget({ security: 'encrypted' }));
    const codes = [];
    device.intercept((channel, [code]) => void (channel === Channel.smp && codes.push(code)));
    expect(hexOf(await link.read(handle))).toBe('2a');
    expect([hexOf(codes), device.bonded]).toEqual(['010c040d', false]);
  });

  test.each(['just-works', 'passkey', 'numeric-comparison'])(
    'that must be authenticated fails at once on a %s device, and names the way out',
    async (method) => {
      const { link, handle } = await linked(gadget({ security: 'authenticated' }, { pairing: { method } }));
      const failure = {
        reason: 'PairingFailed',
        message: expect.stringMatching(/authenticated pairing.*--radio bluez/),
      };
      await expect(link.read(handle)).rejects.toMatchObject(failure);
      await expect(link.write(handle, Uint8Array.of(1), 'with-response')).rejects.toMatchObject(failure);
      expect(await link.discover()).toHaveLength(3);
    },
  );
});
