import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { createSimulator } from '@gattway/simulator';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratchDirectory } from '../../../../fixtures/stack.ts';
import { attach, gadget } from '../contract/rig.ts';
import { collectAdvertisements, collectStates, connect, hexOf, open } from '../support/helpers.ts';

function simulatePair() {
  const first = createSimulator({ devices: [gadget(), gadget()] });
  onTestFinished(() => first.close());
  const second = first.addController();
  const sources = [first, second].map((controller) => () => controller.openTransport());
  return { first, second, sources, devices: first.devices };
}

const statesOf = (radio) => Object.fromEntries(radio.members.list().map(({ name, state }) => [name, state]));

describe('opening several radios', () => {
  test('warns of one that is missing, and takes it when it comes', async () => {
    const { first, sources } = simulatePair();
    const warnings = [];
    first.unplug();
    const radio = await open(sources, {
      log: { debug() {}, info() {}, warn: (details) => warnings.push(details) },
    });
    expect([radio.status.state, statesOf(radio)]).toEqual([
      'ready',
      { 'stream:1': 'absent', 'stream:2': 'ready' },
    ]);
    expect(warnings[0]).toEqual({ radio: 'stream:1', reason: radio.members.list()[0].detail });
    first.plugIn();
    await expect.poll(() => radio.status.maxLinks).toBe(16);
  });

  test('fails with the cause of each if none opens', async () => {
    const failing = (name) => ({ name, open: () => Promise.reject(new Error(`No ${name}.`)) });
    await expect(open([failing('x'), failing('y')])).rejects.toThrow(/None.*\nx: No x.\ny: No y.$/);
  });

  test('opens nothing if one is misspelt or named twice', async () => {
    let opened = 0;
    const source = () => void opened++;
    await expect(open([source, 'hic0'])).rejects.toThrow('"hic0" is not a radio');
    await expect(open([source, source])).rejects.toThrow('stream:1 and stream:2 are one radio');
    // The misspelt one keeps a real adapter from being opened, should the check fail.
    await expect(open(['hci9', 'hci9', 'hic0'])).rejects.toThrow('hci9 is named twice');
    await expect(open(['hci9', 'bluez:hci9', 'hic0'])).rejects.toThrow('are one radio');
    expect(opened).toBe(0);
  });

  test('traces each in a file of its own', async () => {
    const { first, sources } = simulatePair();
    const directory = await scratchDirectory();
    const radio = await open(sources, { hciTrace: join(directory, 'trace.log') });
    radio.members.addSatellite('never');
    radio.members.addSatellite('shed').attach(first.addController().openTransport());
    await expect.poll(() => statesOf(radio).shed).toBe('ready');
    await radio.close();
    const files = (await readdir(directory)).sort();
    expect(files).toEqual(['trace.log', 'trace.radio-2.log', 'trace.satellite-shed.log']);
    for (const [index, file] of files.entries()) {
      const address = Buffer.from(first.controllers[index].address.replaceAll(':', ''), 'hex').reverse();
      expect((await readFile(join(directory, file))).includes(address)).toBe(true);
    }
  });
});

describe('a satellite', () => {
  test('makes a radio without others ready, joins a running scan, and takes its links when it is removed', async () => {
    const { first, devices } = simulatePair();
    const radio = await open([]);
    const states = collectStates(radio);
    const { heard } = collectAdvertisements(radio);
    expect(radio.status).toMatchObject({ state: 'absent', maxLinks: 0 });
    await expect(connect(radio, devices[0])).rejects.toMatchObject({ reason: 'RadioUnavailable' });

    const satellite = radio.members.addSatellite('shed');
    expect(radio.members.list()).toMatchObject([{ name: 'shed', isSatellite: true, state: 'absent' }]);
    expect(() => radio.members.addSatellite('shed')).toThrow('already');
    satellite.attach(first.openTransport());
    await expect.poll(() => heard.length).toBeGreaterThan(0);
    const { of } = await connect(radio, devices[0]);
    await satellite.remove();
    expect([states, of('closed').length, radio.members.list()]).toEqual([['ready', 'absent'], 1, []]);

    const late = first.openTransport();
    satellite.attach(late);
    expect(late.destroyed).toBe(true);
  });

  test('goes by its newest stream, even during bring-up', async () => {
    const { first, second, devices } = simulatePair();
    const radio = await open([], { deadlines: { command: 600_000, reopen: 600_000 } });
    const satellite = radio.members.addSatellite('shed');
    let wasAsked = false;
    const mute = new Duplex({ read() {}, write: () => (wasAsked = true) });
    satellite.attach(mute);
    await expect.poll(() => wasAsked).toBe(true);
    for (const controller of [first, second]) {
      const states = collectStates(radio);
      satellite.attach(controller.openTransport());
      await expect.poll(() => states.at(-1)).toBe('ready');
      await connect(radio, devices[controller === first ? 0 : 1]);
      expect(controller.linkCount).toBe(1);
    }
    expect(mute.destroyed).toBe(true);
  });

  test.each([
    ['goes silent', ({ second }) => (second.silent = true), 'ready'],
    ['sends rubbish', ({ stream }) => stream.push(Buffer.from('not H4')), 'absent'],
  ])('that %s holds up no other radio', async (_title, harm, state) => {
    const { second, sources, devices } = simulatePair();
    const radio = await open(sources[0], { deadlines: { command: 600_000 } });
    const stream = second.openTransport();
    radio.members.addSatellite('shed').attach(stream);
    await expect.poll(() => statesOf(radio).shed).toBe('ready');
    harm({ second, stream });
    const { link, handle } = await attach(radio, devices[0]);
    const { heard } = collectAdvertisements(radio);
    await expect.poll(() => heard.length).toBeGreaterThan(0);
    expect([hexOf(await link.read(handle)), statesOf(radio).shed]).toEqual(['2a', state]);
    stream.destroy();
  });

  test("that floods loses reports, and evicts no other radio's signals", async () => {
    const { second, sources } = simulatePair();
    const radio = await open(sources[0], { deadlines: { watchdog: 600_000 } });
    const stream = second.openTransport();
    radio.members.addSatellite('shed').attach(stream);
    const { heard } = collectAdvertisements(radio);
    await expect.poll(() => radio.members.list().map((member) => member.heard)).toEqual([2, 2]);

    const count = 12_000;
    const reportOf = (index) => [4, 0x3e, 12, 2, 1, 3, 1, index & 0xff, index >> 8, 0, 0, 0, 0xc0, 0, 0xc0];
    const began = performance.now();
    heard.length = 0;
    stream.emit('data', Buffer.from(Array.from({ length: count }, (_, index) => reportOf(index)).flat()));
    const allowed = 5000 + 2 * (performance.now() - began);
    expect(heard.length).toBeGreaterThan(4900);
    expect(heard.length).toBeLessThanOrEqual(allowed);
    expect(radio.members.list().map((member) => member.heard)).toEqual([2, 2048]);
  });
});
