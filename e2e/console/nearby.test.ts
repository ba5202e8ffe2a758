import { describe, expect, it } from 'vitest';
import { startGattway } from '../support/command.ts';
import { follow, LAN_HOST, press, see, useBrowser } from '../support/console.ts';
import { startShare } from '../support/share.ts';

const open = useBrowser();
const row = (page, name) => page.getByRole('listitem').filter({ hasText: name });

describe('the page that share links to', { timeout: 120_000 }, () => {
  it('lists what is near and explores it, over plain http', async () => {
    const { link } = await startShare();
    const page = await open(link.replace('127.0.0.1', LAN_HOST));
    expect(await page.evaluate(() => [isSecureContext, location.hash])).toEqual([false, '']);
    await see(row(page, 'Sensor Beacon'), /Company 0x1019: /);
    await row(page, 'Heart Rate').getByRole('button').first().click();
    const battery = page.getByRole('region', { name: 'Battery' });
    await see(battery, /\d+ %/);

    await press(page, 'Choose another');
    await row(page, 'HMSoft').getByRole('button').click();
    await see(page, /0xffe1/i);
    await page.reload();
    await row(page, 'HMSoft').waitFor();
  });

  it('says what is wrong with a link, and takes a fresh one', async () => {
    const { url, link } = await startShare(['--device', 'name=HMSoft']);
    const page = await open(`${url}/nearby/`);
    await see(page, 'Open the whole link');
    await page.goto(link);
    await see(row(page, 'HMSoft'), /0xffe0/i);
    expect(await page.getByRole('listitem').count()).toBe(1);
  });

  it("is listed with the examples, and the demo's tag has a token for it", async () => {
    const demo = await startGattway(['demo']);
    const token = await demo.printed(/^<script src="\S+\/gattway\.js" data-token="(\S+)" .*\n/m);
    const page = await open(`${demo.url}/examples/#gattway=${token}`);
    await follow(page, 'Nearby devices');
    await row(page, 'HMSoft').waitFor();
  });
});
