import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import {
  bytesOf,
  connect,
  gadget,
  next,
  numbered,
  numberOf,
  outcome,
  range,
  record,
  recordValues,
  startConnected,
} from './support.ts';

const written = (remote) => remote.writes.map((value) => [...value]);

test('a read sets the value, fires, and resolves with that view, on a buffer of its own', async () => {
  const { data } = await startConnected();
  const views = record(data, 'characteristicvaluechanged', ({ target }) => target.value);
  expect(data.value).toBeNull();
  const view = await data.readValue();
  expect(views[0]).toBe(view);
  expect([view.byteOffset, bytesOf(view)]).toEqual([0, [1, 2, 3]]);
  expect((await data.readValue()).buffer).not.toBe(view.buffer);

  const descriptor = await data.getDescriptor('gatt.characteristic_user_description');
  expect(new TextDecoder().decode(await descriptor.readValue())).toBe('Data');
  await descriptor.writeValue(Uint8Array.of(65));
  expect(bytesOf(descriptor.value)).toEqual([65]);
  expect(views).toHaveLength(2);
});

test('a write copies any BufferSource as it is called, sets the value, and fires nothing', async () => {
  const { data, remote } = await startConnected();
  const events = recordValues(data);
  const source = Uint8Array.of(1, 2, 3, 4);
  const pending = data.writeValue(new DataView(source.buffer, 1, 2));
  source.fill(0);
  await pending;
  expect(bytesOf(data.value)).toEqual([2, 3]);

  const detached = new DataView(new ArrayBuffer(4));
  structuredClone(detached.buffer, { transfer: [detached.buffer] });
  for (const value of [
    Int32Array.of(2000),
    Buffer.from([5]),
    runInNewContext('Uint8Array.of(6).buffer'),
    detached,
  ]) {
    await data.writeValueWithResponse(value);
  }
  expect(written(remote)).toEqual([[2, 3], [0xd0, 7, 0, 0], [5], [6], []]);
  expect(events).toEqual([]);
  expect(await outcome(data.writeValue([1]))).toMatch(/^TypeError/);
  expect(await outcome(data.writeValue(new Uint8Array(513)))).toMatch(
    /^InvalidModificationError: .*512 bytes/,
  );
  expect(await outcome(data.writeValue(new Uint8Array(512)))).toBe('resolved');
});

test('each write mode reaches the device as its own kind of PDU', async () => {
  const characteristics = [
    { uuid: 0xaa02, properties: ['writeWithoutResponse'] },
    { uuid: 0xaa03, properties: ['write'] },
  ];
  const { service, peripheral } = await startConnected({ devices: [gadget({ characteristics })] });
  const [both, commandOnly, requestOnly] = await service.getCharacteristics();
  const [REQUEST, COMMAND] = [0x12, 0x52];
  const opcodes = [];
  peripheral.intercept((_, pdu) => void opcodes.push(pdu[0]));
  const value = Uint8Array.of(1);
  await both.writeValueWithoutResponse(value);
  await commandOnly.writeValue(value);
  await requestOnly.writeValueWithoutResponse(value);
  await both.writeValue(value);
  await both.writeValueWithResponse(value);
  expect(opcodes).toEqual([COMMAND, COMMAND, COMMAND, REQUEST, REQUEST]);
});

test('concurrent calls beyond every limit in flight run in order', async () => {
  const { data } = await startConnected();
  const reads = range(400).map((index) => {
    void (index % 2
      ? data.writeValueWithResponse(numbered(index))
      : data.writeValueWithoutResponse(numbered(index)));
    return data.readValue();
  });
  expect((await Promise.all(reads)).map((view) => numberOf(bytesOf(view)))).toEqual(range(400));
});

test('promise chains run between a reply and a value, and between values', async () => {
  const burst = (remote) => range(20).forEach((index) => remote.notify([index]));
  const characteristics = [{ uuid: 0xaa02, properties: ['notify'], onSubscribe: burst }];
  const { service } = await startConnected({ devices: [gadget({ characteristics })] });
  const eager = await service.getCharacteristic(0xaa02);
  expect(await eager.startNotifications()).toBe(eager);
  for (const index of range(20)) {
    for (let turn = 0; turn < 50; turn++) await null;
    await next(eager, 'characteristicvaluechanged');
    expect(bytesOf(eager.value)).toEqual([index]);
  }
});

test('starting twice is harmless, and stopping or disconnecting ends the subscription', async () => {
  const { device, data, remote } = await startConnected();
  const values = recordValues(data);
  await Promise.all([data.startNotifications(), data.startNotifications()]);
  remote.notify([1]);
  await expect.poll(() => values).toEqual([[1]]);
  expect(await data.stopNotifications()).toBe(data);
  expect(remote.subscribed).toBe(false);

  await data.startNotifications();
  device.gatt.disconnect();
  const again = await connect(device);
  const later = recordValues(again.data);
  remote.notify([2]);
  await again.data.readValue();
  expect([values, later]).toEqual([[[1]], [[1, 2, 3]]]);
});

test('writes without response resolve within the credit, and wait beyond it', async () => {
  const { relay, data, remote } = await startConnected();
  relay.stall();
  let accepted = 0;
  const writes = range(3000).map((index) =>
    data.writeValueWithoutResponse(numbered(index)).then(() => accepted++),
  );
  await expect.poll(() => accepted).toBeGreaterThan(0);
  expect(accepted).toBeLessThan(3000);
  relay.flow();
  await Promise.all(writes);
  await data.readValue();
  expect(remote.writes.map(numberOf)).toEqual(range(3000));
});

test('disconnect delivers the writes that resolved, and rejects the rest', async () => {
  const { gatt, data, remote, peripheral } = await startConnected();
  const writes = range(3000).map((index) => outcome(data.writeValueWithoutResponse(numbered(index))));
  gatt.disconnect();
  const accepted = (await Promise.all(writes)).filter((result) => result === 'resolved').length;
  await expect.poll(() => peripheral.connected).toBe(false);
  expect(accepted).toBeGreaterThan(0);
  expect(remote.writes.map(numberOf)).toEqual(range(accepted));
});

test('a write without response that is too long rejects, and the connection lives on', async () => {
  const { gatt, data, remote } = await startConnected({ devices: [gadget({ mtu: 50 })] });
  expect(gatt.maxWriteWithoutResponseSize).toBe(47);
  expect(await outcome(data.writeValueWithoutResponse(new Uint8Array(48)))).toMatch(
    /^InvalidModificationError: .*47/,
  );
  await data.writeValueWithoutResponse(new Uint8Array(47));
  await data.readValue();
  expect(remote.writes.map(({ length }) => length)).toEqual([47]);
});

test('a read-only token rejects every kind of write', async () => {
  const { data } = await startConnected({ token: { readOnly: true } });
  expect(await outcome(data.writeValueWithoutResponse(Uint8Array.of(1)))).toMatch(/^SecurityError/);
  expect(await outcome(data.writeValueWithResponse(Uint8Array.of(1)))).toMatch(/^SecurityError/);
  expect(bytesOf(await data.readValue())).toEqual([1, 2, 3]);
});
