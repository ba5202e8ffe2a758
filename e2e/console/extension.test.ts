import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { startTestHub } from '../../fixtures/hub.ts';
import { startStack } from '../../fixtures/stack.ts';
import { follow, linkTo, press, useBrowser } from '../support/console.ts';

const open = useBrowser();

it.each([
  ['gateway', () => startStack({ devices: [] })],
  ['hub', () => startTestHub()],
])("a %s's console offers the extension", async (_, start) => {
  const server = await start();
  const page = await open(linkTo(server, await server.admin.members.operatorLink()));
  await follow(page, 'Access', 'Tokens');
  await press(page, 'Browser extension');
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    follow(page, 'Download the extension'),
  ]);
  expect(download.suggestedFilename()).toBe('gattway-extension.zip');
  expect(readFileSync(await download.path()).equals(readFileSync('dist/web/gattway-extension.zip'))).toBe(
    true,
  );
});
