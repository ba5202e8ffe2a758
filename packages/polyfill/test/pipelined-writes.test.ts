import { expect, test } from 'vitest';
import {
  connect,
  DATA,
  gadget,
  next,
  numbered,
  numberOf,
  outcome,
  range,
  SERVICE,
  startConnected,
} from './support.ts';

const OTHER = 0xaa02;
const READ_BY_GROUP_TYPE = 0x10;

test('credit comes from the radio, so a stalled link takes no more than a first window', async () => {
  const { bluetooth, data, remote, peripheral } = await startConnected();
  peripheral.stalled = true;
  let accepted = 0;
  const writes = range(500).map((index) =>
    data.writeValueWithoutResponse(numbered(index)).then(() => accepted++),
  );
  // Each is a round trip to the gateway, in which it could have given more credit.
  for (let trip = 0; trip < 5; trip++) await bluetooth.getDevices();
  expect(accepted).toBe(4);

  peripheral.stalled = false;
  await Promise.all(writes);
  await expect.poll(() => remote.writes.map(numberOf)).toEqual(range(500));
});

test('writes that wait for credit keep their order with requests on another characteristic', async () => {
  const seen = [];
  const onWrite = (value) => void seen.push(numberOf(value));
  const characteristics = [
    { uuid: OTHER, properties: ['writeWithoutResponse'], onWrite },
    { uuid: 0xaa03, properties: ['write'], onWrite },
  ];
  const { service } = await startConnected({ devices: [gadget({ characteristics })] });
  const [commands, requests] = await Promise.all([OTHER, 0xaa03].map((id) => service.getCharacteristic(id)));
  await Promise.all(
    range(600).map((index) => (index % 50 ? commands : requests).writeValue(numbered(index))),
  );
  await expect.poll(() => seen).toEqual(range(600));
});

test('a write that is too long rejects alone, even while it waits for credit', async () => {
  const { data, remote } = await startConnected({ devices: [gadget({ mtu: 23 })] });
  const valueOf = (index) => (index === 30 ? new Uint8Array(21) : numbered(index));
  const outcomes = await Promise.all(
    range(60).map((i) => outcome(data.writeValueWithoutResponse(valueOf(i)))),
  );
  const others = range(60).filter((index) => index !== 30);
  expect(outcomes[30]).toMatch(/^InvalidModificationError/);
  expect(range(60).filter((index) => outcomes[index] === 'resolved')).toEqual(others);
  await expect.poll(() => remote.writes.map(numberOf)).toEqual(others);
});

test('writes accepted before a disconnect arrive before those of the next connection', async () => {
  const { device, gatt, data, remote } = await startConnected({ simulator: { pacing: true } });
  for (const index of range(40)) await data.writeValueWithoutResponse(numbered(index));
  gatt.disconnect();
  await (await connect(device)).data.writeValueWithResponse(numbered(40));
  expect(remote.writes.map(numberOf)).toEqual(range(41));
});

test('an accepted write that is lost with the link disconnects, and those behind it reject', async () => {
  const { device, data, remote, peripheral } = await startConnected();
  const disconnected = next(device, 'gattserverdisconnected');
  peripheral.stalled = true;
  const writes = range(100).map((index) => outcome(data.writeValueWithoutResponse(numbered(index))));
  expect(await writes[0]).toBe('resolved');
  peripheral.dropLink();
  await disconnected;
  expect(await writes[99]).toMatch(/^NetworkError/);
  expect(remote.writes).toEqual([]);
});

test('an accepted write whose characteristic has gone meanwhile disconnects', async () => {
  const { relay, device, data, peripheral } = await startConnected();
  const { writes } = peripheral.characteristic(DATA);
  await expect.poll(() => peripheral.characteristic(0x2a05).subscribed).toBe(true);
  const disconnected = next(device, 'gattserverdisconnected');
  relay.stall();
  await data.writeValueWithoutResponse(numbered(0));
  const rediscovering = new Promise((resolve) =>
    peripheral.intercept((_channel, pdu) => void (pdu[0] === READ_BY_GROUP_TYPE && resolve())),
  );
  peripheral.removeService(SERVICE);
  await rediscovering;
  relay.flow();
  await disconnected;
  expect(writes).toEqual([]);
});
