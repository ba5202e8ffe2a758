import { createSimulator } from '@gattway/simulator';
import { expect, onTestFinished } from 'vitest';
import { gadget } from '../contract/rig.ts';
import { collectAdvertisements, open } from '../support/helpers.ts';

export const NAMES = ['a', 'b', 'c'];

/** Radios a, b and perhaps c. `signals` has a row for each device, with how each radio hears it. */
export async function startSite(signals, { device = gadget(), controller = {}, ...options } = {}) {
  const simulator = createSimulator({ devices: signals.map(() => device), ...controller });
  onTestFinished(async () => {
    await simulator.close();
    expect(simulator.violations).toEqual([]);
  });
  const controllers = signals[0].map((_, index) => (index ? simulator.addController(controller) : simulator));
  const { devices } = simulator;
  const place = (device, row) => row.forEach((rssi, index) => controllers[index].setSignal(device, rssi));
  devices.forEach((device, index) => place(device, signals[index]));
  const sources = controllers.map((each, index) => ({
    name: NAMES[index],
    open: () => each.openTransport(),
  }));
  const radio = await open(sources, options);

  /** Starts a scan, and waits until each radio has heard each device in its range. */
  async function scanAll() {
    const scan = collectAdvertisements(radio);
    await expect
      .poll(() => devices.map(({ address }) => radio.members.signals(address).length))
      .toEqual(signals.map((row) => row.filter((rssi) => rssi !== null).length));
    return scan;
  }
  const holder = ({ address }) => radio.members.holder(address);
  return { radio, simulator, controllers, devices, device: devices[0], place, scanAll, holder };
}
