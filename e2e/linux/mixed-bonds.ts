import { createSimulator } from '@gattway/simulator';
import { expect, onTestFinished, test } from 'vitest';
import { RawClient } from '../../fixtures/raw-client.ts';
import { gadget, refuseSlowly, VALUE } from '../../packages/radio/test/contract/rig.ts';
import { installGateway, NET_ADMIN } from './gateway.ts';
import { adapterState, awaitAdapter } from './guest/bluetoothd.ts';

const ELSEWHERE = { reason: 'BondedElsewhere' };
const OPENED = { value: 'Kg==' };

/** A gateway on `bluez` and on the user channel at once. bluetoothd must be running. */
export function mixedBonds(guest) {
  test("each kind of bond keeps to its radio and its tenant, also while BlueZ's adapter is away", async () => {
    const lock = (name) =>
      gadget(
        { security: 'encrypted' },
        { name, pairing: { bonding: 'required' }, advertising: { interval: 200 } },
      );
    const shared = createSimulator({ address: '02:47:57:00:00:1a', devices: [lock('Desk'), lock('Shed')] });
    const exclusive = shared.addController({ address: '02:47:57:00:00:1b' });
    const [desk, shed] = shared.devices;
    refuseSlowly(desk);
    shared.setSignal(shed, null);
    exclusive.setSignal(desk, null);
    const adapters = [await guest.plug(shared), await guest.plug(exclusive)];
    let server;
    onTestFinished(async () => {
      await server?.stop('SIGKILL');
      for (const adapter of adapters) await adapter.unplug();
      await shared.close();
    });
    for (const { name } of adapters) await awaitAdapter(guest, name);

    const gateway = await installGateway(guest);
    const bluez = `bluez:${shared.address}`;
    const serve = async () => {
      server = await gateway.serve([bluez, `hci:${exclusive.address}`], NET_ADMIN);
      expect(server.exitCode, server.stderr).toBeUndefined();
    };
    const read = async (tenant, device) => {
      const client = await RawClient.start(gateway.url, gateway.tokens[tenant]);
      const link = await client.connectTo(device.name);
      const result = await client.call('gatt.read', link.at(VALUE));
      await client.call('gatt.disconnect', { connection: link.connection });
      await expect.poll(() => device.connected).toBe(false);
      return result;
    };
    const owners = async () =>
      Object.fromEntries((await gateway.api('GET', '/v1/bonds')).map((bond) => [bond.address, bond.tenant]));
    const both = { [desk.address]: 'acme', [shed.address]: 'rival' };

    await serve();
    expect([await read('acme', desk), await read('rival', shed)]).toEqual([OPENED, OPENED]);
    await expect.poll(owners).toEqual(both);

    shared.setSignal(shed, -30);
    exclusive.setSignal(desk, -30);
    await expect(read('rival', desk)).rejects.toMatchObject(ELSEWHERE);
    await expect(read('acme', shed)).rejects.toMatchObject(ELSEWHERE);
    expect([await read('acme', desk), await read('rival', shed)]).toEqual([OPENED, OPENED]);

    const gone = adapters.shift();
    await gone.unplug();
    await expect.poll(() => adapterState(guest, gone.name)).toBe('absent');
    await expect(read('rival', desk)).rejects.toMatchObject(ELSEWHERE);
    await expect(read('acme', desk)).rejects.toThrow(`only through the radio ${bluez}`);
    await server.stop();
    await serve();
    await expect(read('rival', desk)).rejects.toMatchObject(ELSEWHERE);
    expect(await owners()).toEqual(both);

    adapters.push(await guest.plug(shared));
    await expect.poll(() => server.stderr).toContain(`"${bluez}","msg":"The radio is ready"`);
    for (const { address } of [desk, shed]) await gateway.api('DELETE', `/v1/bonds/${address}`);
    expect(await owners()).toEqual({});
  });
}
