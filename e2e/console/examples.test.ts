import { startTestGateway } from 'gattway/testing';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startStack } from '../../fixtures/stack.ts';
import { startGattway } from '../support/command.ts';
import { answer, fill, follow, press, see, useBrowser } from '../support/console.ts';

const open = useBrowser();

/** Opens an example, whose chooser takes the simulated device of this name. */
async function openExample(path, name) {
  const gateway = await startTestGateway();
  onTestFinished(() => gateway.close());
  const page = await open('about:blank');
  await gateway.attach(page, { choose: (candidates) => candidates.find((each) => each.name === name) });
  await page.goto(`${gateway.url}/examples/${path}/`);
  return { page, device: gateway.simulator.device(name) };
}

describe('the examples', { timeout: 120_000 }, () => {
  it('are linked by the demo, with the console, and keep the token from one to the next', async () => {
    const demo = await startGattway(['demo']);
    const consoleLink = await demo.printed(/(\S+#sign-in=\S+)\n/);
    await demo.printed(/(\/scanner\/#gattway=)\S+\n/);
    const links = demo.stdout.match(/\S+#gattway=\S+/g);
    expect(links.map((link) => new URL(link).pathname)).toEqual([
      '/examples/heart-rate/',
      '/examples/terminal/',
      '/examples/scanner/',
    ]);

    const page = await open(links[0]);
    await follow(page, 'Scanner');
    await press(page, 'Start scanning');
    await answer(page, 'Allow');
    await see(
      page.getByRole('listitem').filter({ hasText: 'Sensor Beacon' }),
      /^2\d\.\d °C, humidity \d+ %, battery 93 %$/,
    );
    await see(page, 'Offers Heart Rate');
    await see(page, 'These devices are simulated');
    await press(page, 'Stop');
    await see(page, 'Stopped');

    await page.goto(consoleLink);
    await follow(page, 'Apps');
    await see(page, 'Serial terminal');
  });

  it('take a cancelled chooser calmly, and do not call an unknown radio simulated', async () => {
    const stack = await startStack();
    const page = await open('about:blank');
    const health = page.waitForResponse('**/healthz');
    await page.goto(`${stack.url}/examples/heart-rate/#gattway=${await stack.token()}`);
    await (await health).finished();
    await press(page, 'Choose a monitor');
    await answer(page, 'Cancel');
    await page.getByRole('dialog').waitFor({ state: 'hidden' });
    await expect.poll(() => page.locator('#status').textContent()).toBe('Not connected');
    expect(await page.getByText('simulated').count()).toBe(0);
  });

  it("plot a heart rate within the plot's scale", async () => {
    const { page, device } = await openExample('heart-rate', 'Heart Rate Monitor');
    await see(page, 'No reading yet');
    await press(page, 'Choose a monitor');
    await see(page, 'beats a minute');
    device.characteristic('heart_rate_measurement').notify([0, 183]);
    await expect.poll(() => page.locator('#top').textContent()).toBe('190');
  });

  it.each([
    { name: 'HMSoft', input: 0xffe1, output: 0xffe1 },
    {
      name: 'Nordic_UART',
      input: '6e400002-b5a3-f393-e0a9-e50e24dcca9e',
      output: '6e400003-b5a3-f393-e0a9-e50e24dcca9e',
    },
  ])('the terminal splits and joins long lines on $name', async ({ name, input, output }) => {
    const { page, device: module } = await openExample('terminal', name);
    const received = () => page.locator('.received').allTextContents();
    await press(page, 'Choose a module');
    await expect.poll(() => module.characteristic(output).subscribed).toBe(true);

    // The euro sign straddles the first two packets.
    const line = `${'x'.repeat(19)}€ <b>${'long '.repeat(40)}`;
    await fill(page, 'Line to send', line);
    await page.keyboard.press('Enter');
    await expect.poll(received).toEqual([line]);
    await expect.poll(() => Buffer.concat(module.characteristic(input).writes).toString()).toBe(`${line}\n`);
    expect(Math.max(...module.characteristic(input).writes.map(({ length }) => length))).toBe(20);

    for (const packet of ['one\r', '\ntwo\r\n\r\nthr', 'ee']) module.characteristic(output).notify(packet);
    await expect.poll(received).toEqual([line, 'one', 'two', '', 'three']);
  });
});
