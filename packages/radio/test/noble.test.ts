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

  test('leaves no bond', async () => {
    const { link, handle, device } = await linked(gadget({ security: 'encrypted' }));
    expect(hexOf(await link.read(handle))).toBe('2a');
    expect(device.bonded).toBe(false);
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
