import { expect, it } from 'vitest';
import { startStack } from '../../fixtures/stack.ts';
import { useBrowser } from '../support/console.ts';

const open = useBrowser();

it('the examples say that a link is missing or has run out, until a fresh one is opened', async () => {
  const stack = await startStack({ devices: [] });
  const page = await open('about:blank');
  const notice = () => expect.poll(() => page.locator('[role=alert]').textContent());
  for (const name of ['scanner', 'terminal', 'heart-rate']) {
    await page.goto(`${stack.url}/examples/${name}/`);
    await notice().toContain('Open the whole link');
  }
  const address = page.url();
  await page.goto(`${address}#gattway=${await stack.token({ ttl: '2s' })}`);
  await notice().toContain('Your access has expired. Ask whoever runs the gateway for a new link');
  await page.goto(`${address}#gattway=${await stack.token()}`);
  await notice().toBe('');
  expect(page.url()).toBe(address);
});
