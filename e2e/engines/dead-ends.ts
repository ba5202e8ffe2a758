/* global inDialog, level, outcome, requestLamp */
import { expect, it } from 'vitest';
import { openScene, startScene } from './scene.ts';

export function testDeadEnds(tab) {
  const ask = () => tab.onClick(() => outcome(requestLamp));
  const buttons = () => inDialog('button').flatMap((each) => (each.offsetHeight ? each.textContent : []));
  const fromLink = { token: undefined, 'token-from': 'fragment' };
  const follow = (token) => tab.run((token) => void (location.hash = `gattway=${token}`), token);

  it('tells a token that allows no device from a device that is off', async () => {
    const { stack } = await openScene(tab);
    await stack.admin.tenants.update({ tenant: 'acme', devices: [] });
    await ask();
    await tab.pollDialogText().toContain('You have no access to any device');
    expect(await tab.run(buttons)).toEqual(['Cancel']);
    await stack.admin.tenants.update({ tenant: 'acme', devices: 'all' });
    expect(await tab.choose('Lamp')).toBe('resolved');

    await stack.admin.tenants.update({ tenant: 'acme', devices: ['name=Other'] });
    await ask();
    await tab
      .pollDialogText()
      .toContain('near the gateway. If it is, ask whoever runs the gateway for access');
    await stack.admin.tenants.update({ tenant: 'acme', devices: [] });
    await tab.pollDialogText().toContain('You have no access to any device');
  });

  it('says that a token is missing or has expired, and takes a fresh link in the same tab', async () => {
    const { site, tag, stack, token } = await startScene();
    const brief = await stack.admin.tokens.create({ tenant: 'acme', ttl: '1s' });
    await tab.goto(await site(tag(fromLink)));
    await ask();
    await tab.pollDialogText().toContain('Open the whole link');
    expect(await tab.run(buttons)).toEqual(['Cancel']);
    await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(brief.expiresAt));
    await follow(brief.token);
    await tab.pollDialogText().toMatch(/Your access has expired\s+Open a new link/);
    await follow(token);
    expect(await tab.choose('Lamp')).toBe('resolved');
    expect(await tab.run(() => location.hash)).toBe('');
  });

  it('an app on another origin renews its token as it loads, and before that expires', async () => {
    const { site, tag, stack } = await startScene();
    const { id } = await stack.admin.apps.create({
      tenant: 'acme',
      name: 'Lamps',
      url: await site(tag(fromLink)),
    });
    const { link } = await stack.admin.members.invite({ tenant: 'acme', name: 'Ada' });
    const { proof, cookie } = await stack.admin.signIns.start(link.secret, stack.url);
    const { url } = await stack.admin.apps.open({ id }, await stack.admin.signIns.identify(proof, [cookie]));
    const kept = () => sessionStorage.getItem('gattway.token');
    await tab.goto(url);
    await tab.poll(kept).not.toBe(url.split('gattway=')[1]);
    await tab.connectLamp();
    const before = await tab.run(kept);

    // The gateway's word that the token is about to expire stands in for the hour.
    const [session] = stack.gateway.sessions();
    session.updateClaims({ ...session.claims, expiresAt: Date.now() + 3000 });
    await expect
      .poll(() => stack.gateway.sessions()[0].claims.expiresAt)
      .toBeGreaterThan(Date.now() + 3_000_000);
    expect(await tab.run(kept)).not.toBe(before);
    expect(
      await tab.run(async () => [
        (await level.readValue()).getUint8(0),
        window.events.includes('disconnected'),
      ]),
    ).toEqual([7, false]);
  });
}
