import { Channel } from '@gattway/simulator';
import { expect, it } from 'vitest';
import { startStack } from '../../../fixtures/stack.ts';
import { DATA, gadget, STREAM } from './gadget.ts';

const Op = { error: 0x01, write: 0x12 };

async function subscribed() {
  const stack = await startStack({ devices: [gadget()] });
  const [device] = stack.simulator.devices;
  const client = await stack.client();
  const link = await client.connectTo('Gadget');
  await client.call('gatt.subscribe', link.at(STREAM));
  await expect.poll(() => device.characteristic(0x2a05).subscribed).toBe(true);
  const configuration = device.characteristic(STREAM).handle + 1;
  return {
    device,
    client,
    link,
    onSubscription: (listener) =>
      device.intercept(
        (channel, pdu) =>
          channel === Channel.att &&
          pdu[0] === Op.write &&
          pdu.readUInt16LE(1) === configuration &&
          listener(pdu),
      ),
    announceChange: () => device.characteristic(0x2a05).indicate([1, 0, 0xff, 0xff]),
    async expectToWork() {
      await expect.poll(() => client.all('gatt.services').length).toBeGreaterThan(1);
      for (let reads = 0; reads < 5; reads++) await client.call('gatt.read', link.at(DATA));
      device.characteristic(STREAM).notify([5]);
      await expect.poll(link.values).toEqual([Buffer.of(5)]);
    },
  };
}

it('settles with a device that answers every subscription with Service Changed', async () => {
  const { onSubscription, announceChange, expectToWork } = await subscribed();
  let subscriptions = 0;
  onSubscription(() => void (subscriptions++, announceChange()));
  await announceChange();
  await expectToWork();
  expect(subscriptions).toBe(1);
});

it('keeps the link to a device that refuses a second subscription after Service Changed', async () => {
  const { device, onSubscription, announceChange, expectToWork } = await subscribed();
  onSubscription((pdu) => {
    device.send(Channel.att, [Op.error, Op.write, pdu[1], pdu[2], 0xfe]);
    return true;
  });
  await announceChange();
  await expectToWork();
});
