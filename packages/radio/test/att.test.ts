import { Property } from '@gattway/protocol';
import { describe, expect, test } from 'vitest';
import { bytes, connect, hexOf, open, pattern, recorder, u16 } from './support/helpers.ts';
import { Command, ScriptedController, scriptedLink } from './support/scripted-controller.ts';

const refusal = (code) => (request) => Buffer.of(1, request[0], request[1], request[2], code);
const notFound = refusal(0x0a);

describe('the MTU', () => {
  test.each([
    ['stays 23 if the device refuses the exchange', '01 02 0000 06', 23],
    ['is never below 23', '03 0500', 23],
    ['is never above what was offered', '03 ffff', 517],
  ])('%s', async (_title, answer, mtu) => {
    const { link } = await scriptedLink((device) => (device.answers[0x02] = () => answer));
    expect(link.mtu).toBe(mtu);
  });

  test('may come after a slow device has connected', async () => {
    const mute = (device) => delete device.answers[0x02];
    const { device, link, of } = await scriptedLink(mute, { deadlines: { mtu: 20 } });
    expect(link.mtu).toBe(23);
    device.send('03 6400');
    await expect.poll(() => of('mtu')).toEqual([[100]]);
  });

  test('is not waited for on a device that ignores the exchange, though a late answer counts', async () => {
    const { device, link } = await scriptedLink(
      ({ answers }) => {
        delete answers[0x02];
        answers[0x0a] = () => '0b 2a';
      },
      { deadlines: { mtu: 20, transaction: 1800 } },
    );
    expect([hexOf(await link.read(3)), link.mtu]).toEqual(['2a', 23]);
    device.answers[0x0a] = () => ['03 6400', '03 c800', '0b 2b'];
    expect([hexOf(await link.read(3)), link.mtu]).toEqual(['2b', 100]);
  });

  test('may be proposed by the device', async () => {
    const { device, link } = await scriptedLink((device) => {
      device.onConnect = () => device.send('02 4000');
      device.answers[0x02] = refusal(0x06);
    });
    expect(link.mtu).toBe(64);
    expect(device.received()).toContain('030502');
  });
});

describe('order', () => {
  test("a value sent while connecting is reported after connect's handlers", async () => {
    const controller = new ScriptedController();
    const device = controller.addDevice();
    device.onConnect = () => device.send('1b 0300 01');
    device.answers[0x02] = () => ['03 1700', '1b 0300 02'];
    const radio = await open(controller.open);
    const { events, listener } = recorder();
    await radio.connect(
      { address: device.address, addressType: 'public' },
      listener,
      new AbortController().signal,
    );
    events.push('connected');
    await expect.poll(() => events).toEqual(['connected', ['value', 3, '01'], ['value', 3, '02']]);
  });

  test('values and responses keep their order, and the end of the link comes last', async () => {
    const { device, link, events } = await scriptedLink();
    device.answers[0x0a] = () => {
      for (const frame of ['1b 0300 01', '0b 02', '1b 0300 03']) device.send(frame);
      device.drop();
    };
    events.push(['read', hexOf(await link.read(3))]);
    await expect
      .poll(() => events.map((event) => event.at(-1)))
      .toEqual(['01', '02', '03', expect.any(String)]);
    expect(events.at(-1)[0]).toBe('closed');
  });

  test('a command does not overtake a request', async () => {
    const { device, link } = await scriptedLink((device) => {
      device.answers[0x16] = (request) => Buffer.of(0x17, ...request.subarray(1));
      device.answers[0x18] = () => '19';
    });
    await Promise.all([link.write(3, pattern(30), 'either'), link.write(3, pattern(1), 'without-response')]);
    expect(device.received().map((frame) => frame.slice(0, 2))).toEqual(['02', '16', '16', '18', '52']);
  });

  test('an indication is confirmed while a request is still out', async () => {
    const { link } = await scriptedLink((device) => {
      device.answers[0x0a] = () => '1d 0500 01';
      device.answers[0x1e] = () => '0b 2a';
    });
    expect(hexOf(await link.read(3))).toBe('2a');
  });
});

describe('a failed request', () => {
  test.each([
    ['Invalid PDU', '01 00 0000 04', { reason: 'AttError', att: 4 }],
    ['a truncated error', '01 0a', { reason: 'BadResponse' }],
    ['a padded error', '01 0a 0300 02 00', { reason: 'AttError', att: 2 }],
    ['an error that names no attribute', '01 0a 0000 02', { reason: 'AttError', att: 2 }],
  ])('answered with %s does not stall the next', async (_title, answer, error) => {
    const answers = [answer, '0b 2a'];
    const prepare = (device) =>
      Object.assign(device.answers, { 0x06: notFound, 0x0a: () => answers.shift() });
    const { link } = await scriptedLink(prepare, { deadlines: { transaction: 2000 } });
    const [first, second] = [link.read(3), link.read(3)];
    await expect(first).rejects.toMatchObject(error);
    expect(hexOf(await second)).toBe('2a');
  });

  test('in a long write cancels the parts before it', async () => {
    const { device, link } = await scriptedLink((device) => {
      device.answers[0x16] = (request) => Buffer.of(0x17, ...request.subarray(1, -1), 0xff);
      device.answers[0x18] = () => '19';
    });
    await expect(link.write(3, pattern(30), 'with-response')).rejects.toMatchObject({
      reason: 'BadResponse',
    });
    expect(device.received().at(-1)).toBe('1800');
  });
});

describe('an answer goes to no other request', () => {
  const readThree = (link) =>
    Promise.all([3, 4, 5].map((handle) => link.read(handle).then(hexOf, ({ reason }) => reason)));

  test.each([
    ['an error for a request that is not open', (own) => ['01 08 0100 0a', own]],
    ['an error for no request', (own) => ['01 00 0000 04', own]],
    ['an error for another attribute', (own) => ['01 0a 0900 02', own]],
    ['the response to something else', (own) => ['13', own]],
    ['each response twice', (own) => [own, own]],
  ])('where a device sends %s', async (_title, answers) => {
    const { link } = await scriptedLink(
      (it) => (it.answers[0x0a] = ([, handle]) => answers(`0b 0${handle}`)),
    );
    expect(await readThree(link)).toEqual(['03', '04', '05']);
  });

  test('where it comes after a stray error was taken for it', async () => {
    const prepare = ({ answers }) => {
      answers[0x0a] = ([, handle]) => (handle === 3 ? '01 08 0100 0a' : `0b 0${handle}`);
      answers[0x06] = (request) => ['0b 03', notFound(request)];
    };
    const { link } = await scriptedLink(prepare, { deadlines: { transaction: 2000 } });
    expect(await readThree(link)).toEqual(['AttError', '04', '05']);
  });
});

test.each([
  ['padded', (request) => Buffer.of(0x17, ...request.subarray(1), 0)],
  ['without its bytes', (request) => Buffer.of(0x17, ...request.subarray(1, 5))],
])('a long write is committed though each echo is %s', async (_title, echo) => {
  const { device, link } = await scriptedLink(({ answers }) =>
    Object.assign(answers, { 0x16: echo, 0x18: () => '19' }),
  );
  await link.write(3, pattern(30), 'with-response');
  expect(device.received().at(-1)).toBe('1801');
});

test('a value that just fills one response is whole when the device says it is not long', async () => {
  const { link } = await scriptedLink((device) => {
    device.answers[0x0a] = () => Buffer.of(0x0b, ...pattern(22));
    device.answers[0x0c] = refusal(0x0b);
  });
  expect(await link.read(3)).toEqual(pattern(22));
});

test("a device's refusal of a command is not taken for that of the request behind it", async () => {
  const { link } = await scriptedLink(({ answers }) => {
    answers[0x52] = refusal(0x03);
    answers[0x0a] = () => '0b 2a';
  });
  const [, value] = await Promise.all([link.write(3, pattern(1), 'without-response'), link.read(3)]);
  expect(hexOf(value)).toBe('2a');
});

describe('a long read', () => {
  const repeated = Uint8Array.from({ length: 600 }, (_, index) => index % 22);
  test.each([
    ['ignores the offset', () => pattern(22), pattern(22)],
    ['ignores the offset of a blank value', () => new Uint8Array(22), new Uint8Array(22)],
    ['has a value that repeats', (at) => repeated.subarray(at, at + 22), repeated.subarray(0, 512)],
    ['has a long blank value', (at) => new Uint8Array(Math.min(22, 600 - at)), new Uint8Array(512)],
    ['has a value without end', (at) => pattern(at + 22).subarray(at), pattern(512)],
    ['sends more than the MTU allows', () => pattern(600), pattern(512)],
  ])('gives no byte that is not in the value, on a device that %s', async (_title, partAt, value) => {
    const { link } = await scriptedLink(({ answers }) => {
      answers[0x0a] = () => Buffer.of(0x0b, ...partAt(0));
      answers[0x0c] = (request) => Buffer.of(0x0d, ...partAt(request.readUInt16LE(3)));
    });
    expect(await link.read(3)).toEqual(value);
  });
});

test('subscribing succeeds without a configuration descriptor', async () => {
  const { device, link } = await scriptedLink();
  await link.subscribe({ handle: 3, uuid: '', properties: Property.notify, descriptors: [] });
  expect(device.received()).toHaveLength(1);
});

describe('discovery', () => {
  const uuid = (alias) => `0000${alias}-0000-1000-8000-00805f9b34fb`;
  /** Answers each search by its hex, and all others with Attribute Not Found. */
  const table = (responses) => (device) => {
    const known = new Map(Object.entries(responses).map(([key, value]) => [hexOf(bytes(key)), value]));
    for (const opcode of [0x04, 0x08, 0x0a, 0x10]) {
      device.answers[opcode] = (request) => known.get(hexOf(request)) ?? notFound(request);
    }
  };

  test('finds secondary services, long UUIDs and extended properties in few round trips', async () => {
    const { device, link } = await scriptedLink(
      table({
        '10 0100 ffff 0028': '11 06 0100 0500 a100',
        '08 0100 ffff 0228': '09 06 0200 1000 1200',
        '0a 1000': '0b 0f0e0d0c0b0a09080706050403020100',
        '08 0100 ffff 0328': '09 07 0300 88 0400 012a 1100 02 1200 022a',
        '04 0500 0500': '05 01 0500 0029',
        '0a 0500': '0b 0300',
      }),
    );
    const extended = Property.extendedProperties | Property.reliableWrite | Property.writableAuxiliaries;
    expect(await link.discover()).toEqual([
      {
        handle: 1,
        uuid: uuid('00a1'),
        primary: true,
        includes: [16],
        characteristics: [
          {
            handle: 4,
            uuid: uuid('2a01'),
            properties: Property.write | extended,
            descriptors: [{ handle: 5, uuid: uuid('2900') }],
          },
        ],
      },
      {
        handle: 16,
        uuid: '00010203-0405-0607-0809-0a0b0c0d0e0f',
        primary: false,
        includes: [],
        characteristics: [{ handle: 18, uuid: uuid('2a02'), properties: Property.read, descriptors: [] }],
      },
    ]);
    // The first two are for the MTU and the Database Hash.
    expect(device.received().slice(2)).toHaveLength(9);
  });

  test('does not search for includes where there is no room for one', async () => {
    const { device, link } = await scriptedLink(
      table({
        '10 0100 ffff 0028': '11 06 0100 0300 0f18',
        '08 0100 ffff 0328': '09 07 0200 02 0300 192a',
      }),
    );
    expect(await link.discover()).toMatchObject([{ includes: [], characteristics: [{ handle: 3 }] }]);
    expect(device.received()).not.toContain('080100ffff0228');
  });

  const battery = { '10 0100 ffff 0028': '11 06 0100 0300 0f18' };
  const level = '09 07 0200 02 0300 192a';
  const always = (opcode, answer, responses) => (device) => {
    table(responses)(device);
    device.answers[opcode] = () => answer;
  };

  test.each([
    [
      'repeats one list of services',
      always(0x10, '11 06 0100 0300 0f18', { '08 0100 ffff 0328': level }),
      [[3]],
    ],
    ['repeats one list of characteristics', always(0x08, level, battery), [[3]]],
    ['lists nothing', always(0x10, '11 06', {}), []],
    ['searches only within a service', table({ ...battery, '08 0200 0300 0328': level }), [[3]]],
    [
      'lists 32-bit UUIDs',
      table({
        '10 0100 ffff 0028': '11 08 0100 0300 78563412',
        '08 0100 ffff 0328': '09 09 0200 02 0300 79563412',
      }),
      [[3]],
    ],
    [
      "points a characteristic at another service's value",
      table({
        '10 0100 ffff 0028': '11 06 0100 0300 0f18 0400 0600 1218',
        '08 0100 ffff 0328': '09 07 0200 02 0600 192a 0500 02 0600 4d2a',
      }),
      [[], [6]],
    ],
  ])('finds what can be used on a device that %s', async (_title, prepare, handles) => {
    const { link } = await scriptedLink(prepare);
    const services = await link.discover();
    expect(services.map(({ characteristics }) => characteristics.map(({ handle }) => handle))).toEqual(
      handles,
    );
  });

  test('ends with the refusal of a device that lists no service', async () => {
    const { link } = await scriptedLink(({ answers }) => (answers[0x10] = answers[0x08] = refusal(0x08)));
    await expect(link.discover()).rejects.toMatchObject({ reason: 'AttError', att: 0x08 });
  });

  test('ends with an error on a device that has services without end', async () => {
    const { link } = await scriptedLink(({ answers }) => {
      answers[0x08] = refusal(0x0a);
      answers[0x10] = (request) => {
        const handles = Array.from({ length: 80 }, (_, index) => u16(request.readUInt16LE(1) + index));
        return Buffer.of(0x11, 6, ...handles.flatMap((handle) => [...handle, ...handle, 0x0f, 0x18]));
      };
    });
    await expect(link.discover()).rejects.toMatchObject({ reason: 'BadResponse' });
  });
});

describe('a device gets an answer to', () => {
  test.each([
    ['a search for services', 4, '10 0100 ffff 0028', '011001000a'],
    ['a read', 4, '0a 0300', '010a030001'],
    ['an unknown request', 4, '3e', '013e000006'],
    ['a valid parameter update', 5, '12 07 0800 1800 2800 0000 9001', '130702000000'],
    ['a padded parameter update', 5, '12 07 0800 1800 2800 0000 9001 00', '130702000000'],
    ['an invalid parameter update', 5, '12 07 0800 2800 1800 0000 9001', '130702000100'],
    ['an unknown signal', 5, '7f 09 0000', '010902000000'],
    ['a Security Request, by pairing without a bond', 6, '0b 01', '01030008100000'],
  ])('%s', async (_title, cid, request, answer) => {
    const { device } = await scriptedLink();
    device.send(request, cid);
    await expect.poll(() => device.received(cid).at(-1)).toBe(answer);
  });

  test('a parameter update, which also reaches the controller', async () => {
    const { controller, device } = await scriptedLink();
    device.send('12 07 0800 1800 2800 0200 9001', 5);
    await expect
      .poll(() => controller.sent(Command.update).map(hexOf))
      .toEqual(['0000180028000200900100000000']);
  });
});

describe('pairing', () => {
  test.each([
    ['is refused', '05 05', /refused/],
    ['is refused after too many attempts', '05 09', /wants a pause/],
    ['is malformed', '02 00', /malformed/],
  ])('that %s rejects the operation and does not stall the next', async (_title, answer, message) => {
    const answers = ['01 0a 0300 0f', '0b 2a'];
    const { device, link } = await scriptedLink((device) => (device.answers[0x0a] = () => answers.shift()));
    const [first, second] = [link.read(3), link.read(4)];
    first.catch(() => {});
    await expect.poll(() => device.received(6)).toHaveLength(1);
    device.send(answer, 6);
    await expect(first).rejects.toMatchObject({
      reason: 'PairingFailed',
      message: expect.stringMatching(message),
    });
    expect(hexOf(await second)).toBe('2a');
  });

  test('that gets no answer ends', async () => {
    const wantsEncryption = (device) => (device.answers[0x0a] = refusal(0x0f));
    const { link } = await scriptedLink(wantsEncryption, { deadlines: { transaction: 500 } });
    await expect(link.read(3)).rejects.toMatchObject({ reason: 'PairingFailed' });
  });
});

test('a frame that overruns its length ends the link, as a packet may have been lost', async () => {
  const controller = new ScriptedController();
  const device = controller.addDevice();
  const { of } = await connect(await open(controller.open), device);
  device.sendFragment(0x2000, [5, 0, 4, 0, 0x1b, 3]);
  device.sendFragment(0x1000, [0, 1, 2, 3, 4, 5]);
  device.send('1b 0300 07');
  await expect.poll(() => of('closed')).toHaveLength(1);
  expect(of('value')).toEqual([]);
});
