// e2e/linux/mixed-bonds.ts has the same beside a real bluetoothd.
import { expect, it } from 'vitest';
import { outcome } from '../../../fixtures/raw-client.ts';
import { SILENT } from '../../server/src/log.ts';
import { BondOwners } from '../src/links/bond-owners.ts';

const LOCK = 'c0:00:00:00:00:01';
const owner = (name) => ({ tenantId: name, tenantName: name });

function keeper() {
  const addresses = new Set([LOCK]);
  const list = async () => [...addresses].map((address) => ({ address }));
  return { addresses, list, remove: async (address) => addresses.delete(address), onRemoval: () => () => {} };
}

/** The lock is bonded with the ring for acme, and with BlueZ for gym. */
function bondedTwice() {
  const [ring, bluez, inRing, stored] = [keeper(), keeper(), new Map(), new Map()];
  const bonds = {
    onRemoval: ring.onRemoval,
    ring: { owners: () => inRing, describe: (address, { owner }) => inRing.set(address, owner) },
    byKeeper: { ring, bluez },
  };
  const store = {
    list: async () => new Map(stored),
    save: async (address, owner) => stored.set(address, owner),
    remove: async (address) => stored.delete(address),
  };
  const owners = new BondOwners(bonds, store, SILENT);
  owners.record(LOCK, owner('acme'), 'Lock');
  owners.record(LOCK, owner('gym'), 'Lock', 'bluez');
  return {
    owners,
    bluez,
    stored,
    tenants: async () => (await owners.list()).map(({ tenantId }) => tenantId),
  };
}

it("keeps each keeper's bond to its own tenant, and removes a record with its bond", async () => {
  const { owners, stored, tenants } = bondedTwice();
  const checks = (tenant) =>
    [owners.check(LOCK, tenant), owners.check(LOCK, tenant, 'bluez'), owners.checkUnlisted(LOCK, tenant)].map(
      outcome,
    );
  expect(await Promise.all(checks('acme'))).toEqual(['accepted', 'BondedElsewhere', 'BondedElsewhere']);
  expect(await Promise.all(checks('gym'))).toEqual(['BondedElsewhere', 'accepted', 'accepted']);

  await owners.remove(LOCK, (tenantId) => tenantId === 'gym');
  expect([await tenants(), stored.size]).toEqual([['acme'], 0]);
  expect(await Promise.all(checks('acme'))).toEqual(['accepted', 'BondedElsewhere', 'accepted']);
});

it("gives up only the ring's bond for a lost key, and lists BlueZ's records while it is away", async () => {
  const { owners, bluez, stored, tenants } = bondedTwice();
  bluez.list = () => Promise.reject(new Error('BlueZ is away.'));
  owners.noteLostKey(LOCK);
  await owners.removeIfLost(LOCK, 'gym');
  expect(await tenants()).toEqual(['acme', 'gym']);

  await owners.removeIfLost(LOCK, 'acme');
  await expect(tenants()).rejects.toThrow('BlueZ is away');
  expect([bluez.addresses.size, stored.size]).toEqual([1, 1]);
});
