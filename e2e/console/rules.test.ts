import { expect, it } from 'vitest';
import { answer, fill, follow, linkTo, press, see, useBrowser } from '../support/console.ts';
import { startStack } from '../../fixtures/stack.ts';

const open = useBrowser();

it(
  'counts the matches of a rule, keeps stored rules, and shows who can see a held device',
  { timeout: 120_000 },
  async () => {
    const stack = await startStack();
    const stored = [{ prefix: 'Polar ' }, { service: '0000180d-0000-1000-8000-00805f9b34fb' }];
    await stack.admin.tenants.update({ tenant: 'acme', devices: stored });
    await (await stack.client()).connectTo('Heart Rate Monitor');
    const page = await open(linkTo(stack, await stack.admin.members.operatorLink()));
    await follow(page, 'Devices');
    await page.getByText('Heart Rate Monitor').first().click();
    await see(page, 'service=heart_rate');
    // A rule's matches are counted once, among what has been heard by then.
    await see(page, 'HMSoft');

    await follow(page, 'Access', 'Tenants');
    await press(page, 'Edit acme');
    await press(page, 'Add a rule');
    await fill(page, 'Rule 3 value', 'hmsoft');
    await see(page, /Matches 0 of \d+ devices now/);
    await fill(page, 'Rule 3 value', ' “HMSoft” ');
    await see(page, /Matches 1 of \d+ devices now/);
    await answer(page, 'Save');
    await see(page, 'Saved acme');
    expect((await stack.admin.tenants.get({ tenant: 'acme' })).devices).toEqual([
      ...stored,
      { prefix: 'HMSoft' },
    ]);
  },
);
