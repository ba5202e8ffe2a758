import { expect, test } from 'vitest';
import { startTestHub } from '../../../fixtures/hub.ts';

const field = (type, body) => [body.length + 1, type, ...body];
const uuids = (from, count) =>
  Array.from({ length: count }, (_, at) => [(from + at) & 0xff, (from + at) >> 8]).flat();
const lists = (from) => Array.from({ length: 6 }, (_, at) => field(0x02, uuids(from + at * 120, 120))).flat();
const NAME = 'n'.repeat(150);

async function join(advertising) {
  const hub = await startTestHub();
  const devices = advertising.map((each) => ({ advertising: each, services: [{ uuid: 0xa000 }] }));
  await hub.join('pi', { simulator: { profile: 'dongle', pacing: false }, devices });
  return hub;
}

test('devices that list over a thousand services are listed and granted through a hub', async () => {
  const data = [...field(0x09, Buffer.from(NAME)), ...lists(0xa000)];
  const extended = { extended: true, interval: 50 };
  const beacon = {
    ...extended,
    connectable: false,
    raw: { data: lists(0xa000), scanResponse: lists(0xb000) },
  };
  const hub = await join([{ ...extended, raw: { data } }, beacon]);
  const client = await hub.client({ subject: 'ada' });
  await client.connectTo(NAME);
  await expect.poll(() => hub.admin.grants.list({ tenant: 'acme' })).toHaveLength(1);
  expect(await hub.admin.devices.air()).toContainEqual(
    expect.objectContaining({ connectable: false, services: expect.objectContaining({ length: 100 }) }),
  );
});

test('a sighting holds the newest of much data', async () => {
  let company = 0;
  const advertising = () => ({
    extended: true,
    interval: 20,
    manufacturerData: Array.from({ length: 6 }, () => ({ company: company++, data: Buffer.alloc(250) })),
  });
  const hub = await join([advertising]);
  await expect
    .poll(async () => (await hub.admin.devices.air())[0]?.manufacturerData, { timeout: 5000 })
    .toHaveLength(8);
});
