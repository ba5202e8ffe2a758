import { expect, it } from 'vitest';
import { startTestHub } from '../../../fixtures/hub.ts';
import { runSatellite } from '../../../fixtures/satellite.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { gadget, VALUE } from '../../radio/test/contract/rig.ts';

it('records a released device, a removed bond and an ended session, and tells a tenant of only its session', async () => {
  const hub = await startTestHub();
  const lock = gadget({ security: 'encrypted' }, { name: 'Lock' });
  const pi = await hub.join('pi', { devices: [lock], radio: { alwaysBond: true } });
  const [{ address }] = pi.simulator.devices;
  const client = await hub.client({ subject: 'bo', label: 'Kiosk' });
  await client.call('gatt.read', (await client.connectTo('Lock')).at(VALUE));
  await hub.admin.labels.set({ address, label: 'Door' });
  const [session] = await hub.admin.sessions.list();
  expect(session).toMatchObject({ tokenLabel: 'Kiosk', labels: { [address]: 'Door' } });

  await hub.admin.devices.release({ gateway: 'pi', address });
  await hub.admin.bonds.delete({ gateway: 'pi', address });
  await hub.admin.sessions.end({ id: session.id });
  await expect(hub.admin.devices.release({ gateway: 'pi', address })).rejects.toThrow('Nobody holds');
  expect(await hub.admin.audit.changes({ limit: 3 })).toMatchObject([
    { action: 'session.end', target: session.id, tenant: 'acme', detail: { subject: 'bo' } },
    { action: 'bond.delete', target: address, label: 'Door', detail: { gateway: 'pi' } },
    { action: 'device.release', target: address, label: 'Door' },
  ]);
  const told = await hub.admin.audit.changes({ tenant: 'acme' });
  expect(told.map(({ action }) => action)).toEqual(['session.end', 'tenant.create']);
});

it('remembers across a restart which satellites have joined', async () => {
  const stack = await startStack({ devices: [] });
  await stack.admin.satellites.add({ name: 'attic' });
  const shed = await runSatellite(stack, stack.simulator.addController());
  await shed.ready();
  const leftAt = Date.now();
  await shed.close();
  await stack.restart();
  const [attic, lost] = await stack.admin.satellites.list();
  expect(attic.lastSeenAt).toBeUndefined();
  expect(lost.state).toBe('absent');
  expect(Date.parse(lost.lastSeenAt)).toBeGreaterThanOrEqual(leftAt);
});
