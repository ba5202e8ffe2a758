import { setTimeout as sleep } from 'node:timers/promises';
import { createBluetooth } from 'gattway';
import { NAME, SERVICE, VALUE } from '../profile.ts';
import { figure } from '../report.ts';
import { quantile } from '../statistics.ts';

const BEACONS = 30;
const MEASURE_MS = 4000;
const PAUSE_MS = 5;
const LONGEST_MS = 100;

/** What programs/noisy-tenant.ts does at a scale. */
const LOADS = {
  rules: (scale) => `${figure(100 * scale)} rules change 4 times a second, under ${20 * scale} sessions`,
  filters: (scale) => `${32 * scale} choosers of 5,120 UUIDs each, reopened every 2 s`,
  renewals: (scale) => `${50 * scale} renewals in flight, with ${figure(100 * scale)} rules`,
  audit: (scale) => `${2 * scale} sessions adopt and forget a device without pause`,
  listings: (scale) => `${figure(1000 * scale)} audit events are listed every second`,
};

export async function fairness(rig, report) {
  const controller = await rig.controller({ beacons: BEACONS });
  const { url, token, dataDir } = await rig.gateway(controller.url);
  const noisy = rig.program('noisy-tenant');
  const bluetooth = createBluetooth({ url, token });
  rig.onClose(() => bluetooth.gattway.close());
  const { gatt } = await bluetooth.requestDevice({ filters: [{ name: NAME }], optionalServices: [SERVICE] });
  const value = await (await (await gatt.connect()).getPrimaryService(SERVICE)).getCharacteristic(VALUE);

  async function timeReads() {
    const samples = [];
    for (const end = performance.now() + MEASURE_MS; performance.now() < end; await sleep(PAUSE_MS)) {
      const start = performance.now();
      await value.readValue();
      samples.push(performance.now() - start);
    }
    return [0.5, 0.99, 1].map((share) => quantile(samples, share));
  }

  await timeReads();
  const rows = [['Nothing', '', ...(await timeReads()).map(figure)]];
  let slowest = 0;
  for (const [kind, describe] of Object.entries(LOADS)) {
    for (const scale of [1, 10]) {
      await noisy('start', url, dataDir, kind, scale);
      const times = await timeReads();
      const served = await noisy('stop');
      if (served === 0) throw new Error(`The noisy tenant was not served: ${kind}`);
      rows.push([describe(scale), ...[served, ...times].map(figure)]);
      slowest = Math.max(slowest, ...times);
    }
  }

  report.heading('A quiet tenant beside a noisy one');
  report.note(
    `One tenant reads a value for ${MEASURE_MS / 1000} s, pausing ${PAUSE_MS} ms between reads, with ${BEACONS} more ` +
      'devices in range. Each kind of noise comes at a usual size, and at ten times that.',
  );
  report.table(['The other tenant', 'Its actions', 'Median read, ms', 'p99, ms', 'Slowest, ms'], rows);
  report.target(
    `No read waits more than ${LONGEST_MS} ms for another tenant`,
    `${figure(slowest)} ms`,
    slowest <= LONGEST_MS,
  );
}
