// Against the simulator's devices, whose Security Manager is ble-host's.
import { Channel } from '@gattway/simulator';
import { describe, expect, test, vi } from 'vitest';
import { deferred } from '../../src/waiting.ts';
import { characteristicsOf, createRig, gadget } from '../contract/rig.ts';
import { hexOf, open, recorder } from '../support/helpers.ts';

const PASSKEY = '654321';
const { start } = createRig((simulator, options) => open(() => simulator.openTransport(), options));

/** One device, and a user at both ends who does as asked. `sent` has the codes of the gateway's SMP frames. */
async function setUp(pairing, security = 'authenticated', options = {}) {
  const shown = { onGateway: deferred(), onDevice: deferred() };
  const deviceUser = {
    passkey: Number(PASSKEY),
    enter: async () => Number(await shown.onGateway.promise),
    confirm: (digits) => (shown.onDevice.resolve(digits), true),
  };
  const { radio, devices, simulator } = await start(
    [gadget({ security }, { pairing: { ...deviceUser, ...pairing } })],
    options,
  );
  const [device] = devices;
  const user = {
    checkBond: vi.fn(async () => {}),
    bonded: vi.fn(),
    keyLost: vi.fn(),
    ask: vi.fn(async ({ method, passkey }) => {
      if (method === 'enter') return PASSKEY;
      if (method === 'compare') return passkey === (await shown.onDevice.promise);
      shown.onGateway.resolve(passkey);
      return new Promise(() => {});
    }),
  };
  const sent = [];
  device.intercept((channel, [code]) => void (channel === Channel.smp && sent.push(code)));
  async function connect(listener = { pairing: user }) {
    const link = await radio.connect(
      device,
      { ...recorder().listener, ...listener },
      new AbortController().signal,
    );
    const [{ handle }] = characteristicsOf(await link.discover());
    return { link, read: async () => hexOf(await link.read(handle)) };
  }
  return { radio, simulator, device, user, sent, connect };
}

const failure = (text) => ({ reason: 'PairingFailed', message: expect.stringContaining(text) });

describe.each([
  ['Secure Connections', false],
  ['legacy pairing', true],
])('by %s', (_title, legacy) => {
  test('a device that is content with Just Works neither prompts nor bonds, though it has a display', async () => {
    const { connect, user, device, sent } = await setUp({ method: 'passkey', legacy }, 'encrypted');
    expect(await (await connect()).read()).toBe('2a');
    expect([hexOf(sent), device.bonded]).toEqual([legacy ? '010304' : '010c040d', false]);
    expect([user.ask.mock.calls, user.bonded.mock.calls]).toEqual([[], []]);
  });

  test.each([
    ['passkey', 'enter'],
    ['keyboard', 'display'],
    ...(legacy ? [] : [['numeric-comparison', 'compare']]),
  ])('a %s device prompts to %s once, and its bond serves the next link', async (method, prompt) => {
    const { connect, user, device, sent } = await setUp({ method, legacy });
    const first = await connect();
    expect(await first.read()).toBe('2a');
    expect(user.ask.mock.calls).toMatchObject([[{ method: prompt }, { aborted: true }]]);
    expect(user.bonded.mock.calls).toEqual([[device.address]]);
    await first.link.disconnect();

    sent.length = 0;
    const second = await connect();
    expect(device.link.encrypted).toBe(true);
    expect([await second.read(), sent]).toEqual(['2a', []]);
    expect(user.checkBond).toHaveBeenCalledWith(device.address);
  });

  test('a wrong passkey fails, and the right one then pairs', async () => {
    const { connect, user } = await setUp({ method: 'passkey', legacy });
    user.ask.mockResolvedValueOnce('654320');
    const { read } = await connect();
    await expect(read()).rejects.toMatchObject(failure('passkey was wrong'));
    expect(user.bonded).not.toHaveBeenCalled();
    expect(await read()).toBe('2a');
  });

  test('a device that demands a bond gets one without a prompt, with a short key too', async () => {
    const pairing = { method: 'passkey', bonding: 'required', keySize: 7, legacy };
    const { connect, user, sent } = await setUp(pairing, 'encrypted');
    const first = await connect();
    expect(await first.read()).toBe('2a');
    expect([user.ask.mock.calls.length, user.bonded.mock.calls.length]).toEqual([0, 1]);
    await first.link.disconnect();
    sent.length = 0;
    expect([await (await connect()).read(), sent]).toEqual(['2a', []]);
  });
});

test('a device that refuses Just Works prompts, and is not offered it again', async () => {
  const pairing = { method: 'passkey', refusesJustWorks: true, bonding: 'never' };
  const { connect, user, sent } = await setUp(pairing, 'encrypted');
  for (const requests of [3, 1]) {
    const { link, read } = await connect();
    expect(await read()).toBe('2a');
    expect(sent.splice(0).filter((code) => code === 0x01)).toHaveLength(requests);
    await link.disconnect();
  }
  expect(user.bonded).not.toHaveBeenCalled();
});

test('a Security Request that asks for authentication prompts nobody', async () => {
  const { connect, device, user } = await setUp({ method: 'passkey' });
  await connect();
  device.requestSecurity();
  await expect.poll(() => device.link.encrypted).toBe(true);
  expect(user.ask).not.toHaveBeenCalled();
});

test('the operator may ask for bonds, and a bond by Just Works is raised when the device demands more', async () => {
  const { connect, user, device } = await setUp({ method: 'passkey' }, 'authenticated', { alwaysBond: true });
  const first = await connect();
  device.requestSecurity();
  await expect.poll(() => user.bonded.mock.calls).toHaveLength(1);
  await first.link.disconnect();
  for (let links = 0; links < 2; links++) {
    const { link, read } = await connect();
    expect(await read()).toBe('2a');
    await link.disconnect();
  }
  expect(user.ask).toHaveBeenCalledTimes(1);
});

test('a device that wants a bond only for an operation gets one', async () => {
  const { connect, user, device } = await setUp({}, 'encrypted');
  const { read } = await connect();
  device.intercept((channel, [opcode, ...handle]) => {
    if (channel !== Channel.att || opcode !== 0x0a || device.bonded) return false;
    device.send(Channel.att, [0x01, opcode, ...handle, 0x05]);
    return true;
  });
  expect([await read(), user.bonded.mock.calls.length]).toEqual(['2a', 1]);
});

test.each([
  ['has no way to authenticate', {}, 'demands more security'],
  ['has a short key', { method: 'passkey', keySize: 15 }, 'too short'],
  [
    'declines the comparison',
    { method: 'numeric-comparison', confirm: () => false },
    'declined on the device',
  ],
])(
  'a device that demands authentication but %s leaves no bond, and keeps its link',
  async (_title, pairing, cause) => {
    const { connect, user } = await setUp(pairing);
    const { link, read } = await connect();
    await expect(read()).rejects.toMatchObject(failure(cause));
    expect(user.bonded).not.toHaveBeenCalled();
    expect(await link.discover()).toHaveLength(3);
  },
);

test.each(['passkey', 'keyboard', 'numeric-comparison'])(
  'without a listener, %s is declined at once',
  async (method) => {
    const { read } = await (await setUp({ method })).connect({});
    await expect(read()).rejects.toMatchObject(failure('it was declined'));
  },
);

describe('a bonded device', () => {
  async function bonded() {
    const setting = await setUp({ bonding: 'required' }, 'encrypted');
    const { link, read } = await setting.connect();
    await read();
    await link.disconnect();
    setting.sent.length = 0;
    return setting;
  }

  test.each([false, true])('that has lost its key is not paired with anew (it asks: %s)', async (asks) => {
    const { connect, device, user, sent, radio } = await bonded();
    device.forgetBond();
    if (asks) device.intercept((channel) => void (channel === Channel.att && device.requestSecurity()));
    await expect(connect()).rejects.toMatchObject(failure('forget()'));
    expect([user.keyLost.mock.calls, sent, radio.status.links]).toEqual([[[device.address]], [], 0]);
  });

  test('is not connected to for someone else', async () => {
    const { connect, user, simulator } = await bonded();
    user.checkBond.mockRejectedValue(new Error('Not yours'));
    await expect(connect()).rejects.toThrow('Not yours');
    expect(simulator.linkCount).toBe(0);
  });
});
