/* global device, level, outcome, requestLamp */
import { describe, expect, it } from 'vitest';
import { startTestHub } from '../../fixtures/hub.ts';
import { lamp } from '../engines/scene.ts';
import { RELEASES } from '../released/build.ts';
import { startServers } from '../released/servers.ts';
import { onLan } from './rig.ts';

const grantedIds = async () => (await navigator.bluetooth.getDevices()).map(({ id }) => id);

export function testSites(rig) {
  const { tab } = rig;

  /** `admin` is that of the server which the extension has been given. */
  async function expectSitesApart(admin) {
    const sites = [await rig.site(), await rig.site('', { host: 'two.test' })];
    const ids = [];
    for (const site of sites) {
      await tab.goto(site);
      expect(await tab.run(grantedIds)).toEqual([]);
      await tab.connectLamp();
      await tab.run(() => level.writeValueWithResponse(Uint8Array.of(1)));
      ids.push(await tab.run(() => device.id));
    }
    expect(ids[1]).not.toBe(ids[0]);

    const originsOf = (rows) => rows.map(({ origin }) => origin).sort();
    await expect.poll(async () => originsOf(await admin.grants.list())).toEqual(sites);
    const writes = async () => (await admin.audit.list()).filter(({ action }) => action === 'write');
    await expect.poll(async () => originsOf(await writes())).toEqual(sites);

    await tab.run(() => device.forget());
    expect(await tab.run(grantedIds)).toEqual([]);
    await tab.goto(sites[0]);
    expect(await tab.run(grantedIds)).toEqual([ids[0]]);
  }

  it('each has its own id and grant for a device, and its name in the audit log', async () => {
    const { stack } = await rig.startScene({ token: { subject: 'ada' } });
    await expectSitesApart(stack.admin);
  });

  it('the same holds through a hub, and for a token with no subject', async () => {
    const hub = await startTestHub();
    await hub.join('ward-3', { devices: [lamp()] });
    await rig.setGateway(onLan(hub.url), await hub.token({ extension: true }));
    await expectSitesApart(hub.admin);
  });

  const mixes = RELEASES.flatMap((old) => [{ gateway: old }, { hub: old, gateway: 'new' }]);
  describe.each(mixes)('hub $hub, gateway $gateway', (versions) => {
    it('would mix sites, so the extension refuses it and says why', async () => {
      const reason = /too old for the extension: it cannot tell sites apart/;
      const { url, admin } = await startServers(versions, lamp());
      const { token } = await admin.tokens.create({ tenant: 'acme', subject: 'ada' });
      await rig.setGateway(onLan(url), token, reason);

      await tab.goto(await rig.site());
      await tab.onClick(() => outcome(requestLamp));
      await tab.pollDialogText().toMatch(reason);
      await tab.pollOptions().toEqual([]);
      expect(await tab.answer('Cancel')).toMatch(/^SecurityError/);
      expect(await admin.grants.list()).toEqual([]);
    });
  });
}
