import { createSimulator } from '@gattway/simulator';
import { describe } from 'vitest';
import { radioContract } from '../../packages/radio/test/contract/index.ts';
import { open } from '../../packages/radio/test/support/helpers.ts';

/** Two controllers that the contract sees as one: a fault strikes both, and what they hold is added up. */
function simulatePair({ devices, address: _address, ...options }) {
  const simulator = createSimulator({ devices, ...options });
  const controllers = [simulator, simulator.addController(options)];
  // The contract's one full controller must be the only one in range, or the other would take over.
  if (options.maxLinks) for (const device of simulator.devices) controllers[1].setSignal(device, null);
  const onBoth = (action) => () => controllers.forEach((controller) => controller[action]());
  return {
    controllers,
    devices: simulator.devices,
    violations: simulator.violations,
    close: () => simulator.close(),
    floodAdvertisements: (count) => simulator.floodAdvertisements(count),
    hardwareError: onBoth('hardwareError'),
    resetController() {
      // An idle controller loses nothing in a reset, and would keep the whole ready.
      const isIdle = (controller) => controllers.some((other) => other.linkCount > controller.linkCount);
      for (const controller of controllers.filter(isIdle)) controller.unplug();
      onBoth('resetController')();
    },
    unplug: onBoth('unplug'),
    plugIn: onBoth('plugIn'),
    set silent(value) {
      for (const controller of controllers) controller.silent = value;
    },
    get scanning() {
      return controllers.some(({ scanning }) => scanning);
    },
    get connecting() {
      return controllers.some(({ connecting }) => connecting);
    },
    get linkCount() {
      return controllers.reduce((sum, { linkCount }) => sum + linkCount, 0);
    },
  };
}

const onBoth = ({ controllers }, options) =>
  open(
    controllers.map((controller) => () => controller.openTransport()),
    { maxLinks: 4, ...options },
  );

describe('two radios as one', () => radioContract(onBoth, {}, simulatePair));
