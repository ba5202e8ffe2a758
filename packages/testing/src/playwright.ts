// `gattway/testing/playwright`
import { test as base } from '@playwright/test';
import type { AttachOptions } from './attach.ts';
import { startTestGateway, type TestGateway, type TestGatewayOptions } from './test-gateway.ts';

export { expect } from '@playwright/test';

export interface GattwayFixtures {
  /** An option, for `test.use()`: the devices, and how one is chosen. */
  bluetooth: TestGatewayOptions & AttachOptions;
  /** This test's own gateway, which is attached to its `context`. */
  gateway: TestGateway;
}

/** Playwright's `test`, whose pages have `navigator.bluetooth`. */
export const test = base.extend<GattwayFixtures>({
  bluetooth: [{}, { option: true }],
  async gateway({ bluetooth: { devices, simulator } }, use) {
    const gateway = await startTestGateway({ devices, simulator });
    await use(gateway);
    await gateway.close();
  },
  async context({ context, gateway, bluetooth: { devices, simulator, ...options } }, use) {
    await gateway.attach(context, options);
    await use(context);
  },
});
