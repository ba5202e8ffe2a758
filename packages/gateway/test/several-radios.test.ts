import { expect, it } from 'vitest';
import { startStack } from '../../../fixtures/stack.ts';
import { DATA, gadget } from './gadget.ts';

/** The devices are dealt out between two radios, and each is in range of its own only. */
async function twoRooms(names) {
  const devices = names.map((name) => gadget(name));
  const stack = await startStack({ devices, radios: 2, radio: { deadlines: { turn: 80, reopen: 10 } } });
  const moveTo = (name, room) =>
    stack.controllers.forEach((each, index) =>
      each.setSignal(stack.simulator.device(name), index === room ? -60 : null),
    );
  names.forEach((name, index) => moveTo(name, index % 2));
  return { stack, moveTo, client: await stack.client({ scan: true }) };
}

it("a radio's loss ends its own connection, and leaves a client's other one and its scan", async () => {
  const { stack, client } = await twoRooms(['First', 'Second', 'Third', 'Fourth']);
  const [first, second] = [await client.connectTo('First'), await client.connectTo('Second')];
  await client.call('scan.start', { scan: 0, keepRepeatedDevices: true });
  const hearsAgain = async (name) => {
    const count = () => client.all('advertisement').filter((it) => JSON.stringify(it).includes(name)).length;
    const before = count();
    await expect.poll(count).toBeGreaterThan(before);
  };
  await hearsAgain('Third');

  stack.controllers[0].unplug();
  expect(await first.lost()).toBe('Disconnected');
  await hearsAgain('Fourth');
  await client.call('gatt.read', second.at(DATA));
  stack.controllers[0].plugIn();
  await hearsAgain('Third');
  expect([client.all('gatt.disconnected').length, client.all('radio.state')]).toEqual([1, []]);
});

it('a device keeps its id and its grant when it moves to another radio', async () => {
  const { stack, client, moveTo } = await twoRooms(['Walker']);
  const walker = stack.simulator.device('Walker');
  const link = await client.connectTo('Walker');
  moveTo('Walker', 1);
  walker.dropLink();
  await link.lost();
  expect((await client.choose('Walker')).id).toBe(link.device.id);
  const again = await client.connect(link.device);
  await client.call('gatt.read', again.at(DATA));
  expect(stack.controllers.map(({ linkCount }) => linkCount)).toEqual([0, 1]);
});
