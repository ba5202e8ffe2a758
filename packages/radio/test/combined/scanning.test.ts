import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Duplicates } from '../../src/combined/duplicates.ts';
import { SignalTable } from '../../src/combined/signal-table.ts';
import { Advertisers, ScanResponses } from '../../src/host/advertisers.ts';
import { collectAdvertisements, open } from '../support/helpers.ts';
import { startSite } from './site.ts';

const DEVICE = { address: 'c0:00:00:00:00:01', addressType: 'random' };
const report = (fields = {}) => ({
  ...DEVICE,
  connectable: true,
  services: [],
  manufacturerData: [],
  serviceData: [],
  ...fields,
});
const counter = (value) => report({ manufacturerData: [{ company: 1, data: Uint8Array.of(value) }] });

test('what three radios hear is reported as often as one hears it, with the best signal', async () => {
  const { radio, device, scanAll, simulator } = await startSite([[-80, -50, -70]], {
    deadlines: { turn: 60_000 },
  });
  const { heard } = await scanAll();
  const witness = simulator.addController();
  const alone = collectAdvertisements(await open(() => witness.openTransport()));
  await expect.poll(() => alone.heard.length).toBeGreaterThan(0);
  heard.length = alone.heard.length = 0;
  await expect.poll(() => alone.heard.length).toBeGreaterThanOrEqual(15);
  expect(heard.length / alone.heard.length).toBeCloseTo(1, 0);
  expect(new Set(heard.map(({ rssi }) => rssi))).toEqual(new Set([-50]));
  expect(radio.members.signals(device.address)).toEqual([
    { radio: 'b', rssi: -50 },
    { radio: 'c', rssi: -70 },
    { radio: 'a', rssi: -80 },
  ]);
  expect(radio.members.list().map((member) => member.heard)).toEqual([1, 1, 1]);
});

describe('a report', () => {
  const reported = (...reports) => {
    const duplicates = new Duplicates();
    return reports.map(([radio, content, at]) => !duplicates.isDuplicate(radio, content, at));
  };

  test('is new when its radio repeats it, its content differs, or it comes much later', () => {
    expect(reported(['a', counter(1), 0], ['b', counter(1), 1], ['b', counter(1), 20])).toEqual([
      true,
      false,
      true,
    ]);
    expect(reported(['a', counter(1), 0], ['b', counter(2), 1])).toEqual([true, true]);
    expect(reported(['a', counter(1), 0], ['b', counter(1), 1000])).toEqual([true, true]);
  });

  test('is new when it adds to another, and not when it lacks a part', () => {
    const [part, whole] = [counter(1), { ...counter(1), name: 'Scale' }];
    expect(reported(['a', part, 0], ['b', whole, 1])).toEqual([true, true]);
    expect(reported(['a', whole, 0], ['b', part, 1])).toEqual([true, false]);
  });

  test('of each advertisement passes once, however the radios lag', () => {
    const values = fc.array(fc.nat(2), { maxLength: 60 });
    const lags = fc.array(fc.nat(400), { minLength: 2, maxLength: 4 });
    const property = fc.property(values, lags, (sent, lagOf) => {
      const reports = lagOf
        .flatMap((lag, radio) => sent.map((value, index) => [`${radio}`, counter(value), index * 20 + lag]))
        .sort((a, b) => a[2] - b[2]);
      const passed = reported(...reports);
      expect(reports.filter((_, index) => passed[index]).map(([, content]) => content)).toEqual(
        sent.map(counter),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});

test('a radio that misses the scan response reports it all the same', () => {
  const responses = new ScanResponses();
  const names = [];
  const [near, far] = [0, 1].map(() => new Advertisers(1000, ({ name }) => names.push(name), responses));
  const advertisement = {
    device: DEVICE,
    connectable: true,
    scannable: true,
    data: Buffer.of(2, 1, 6),
    rssi: -60,
  };
  for (const letter of 'AB') {
    near.hear(advertisement);
    near.hear({ ...advertisement, isScanResponse: true, data: Buffer.of(2, 9, letter.charCodeAt(0)) });
    names.length = 0;
    far.hear(advertisement);
    expect(names).toEqual([letter]);
  }
});

test('a signal is smoothed, starts anew after a silence, and is forgotten', () => {
  const table = new SignalTable();
  const hear = (rssi, at) => (table.hear(report({ rssi }), at), table.reading(DEVICE.address, at).smoothed);
  hear(-80, 0);
  expect(hear(-40, 20)).toBeCloseTo(-70, 0);
  expect(hear(undefined, 40)).toBeCloseTo(-70, 0);
  expect(hear(-50, 20_000)).toBe(-50);
  expect(table.reading(DEVICE.address, 90_000)).toBeUndefined();
});
