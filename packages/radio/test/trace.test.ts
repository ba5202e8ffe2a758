import { execFileSync } from 'node:child_process';
import { readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Channel, createSimulator } from '@gattway/simulator';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { scratchDirectory } from '../../../fixtures/stack.ts';
import { openRadio } from '../src/index.ts';
import { HciTrace } from '../src/trace/hci-trace.ts';
import { Redactor } from '../src/trace/redactor.ts';

const ignore = () => {};
const quiet = { debug: ignore, info: ignore, warn: ignore };
const tracePath = async () => join(await scratchDirectory(), 'hci.btsnoop');

it('writes a private trace that btmon reads, with values and without keys', async (context) => {
  const secret = { uuid: 0xa001, value: 'plain to see', security: 'encrypted' };
  const simulator = createSimulator({
    devices: [{ services: [{ uuid: 0xa000, characteristics: [secret] }] }],
  });
  onTestFinished(() => simulator.close());
  const [device] = simulator.devices;
  const keys = [];
  device.intercept((channel, pdu) => void (channel === Channel.smp && pdu.length > 16 && keys.push(pdu)));
  const openTransport = () => {
    const stream = simulator.openTransport();
    const write = stream.write.bind(stream);
    stream.write = (packet) => {
      if (packet[0] === 1 && packet.readUInt16LE(1) === 0x2019) keys.push(Buffer.from(packet));
      return write(packet);
    };
    return stream;
  };
  const hciTrace = await tracePath();
  const warnings = [];
  const radio = await openRadio(openTransport, {
    hciTrace,
    log: { ...quiet, warn: (_, text) => warnings.push(text) },
  });
  const listener = { value: ignore, closed: ignore, mtuChanged: ignore, servicesChanged: ignore };
  const link = await radio.connect(device, listener, new AbortController().signal);
  await link.read(device.characteristic(0xa001).handle);
  await radio.close();

  const trace = readFileSync(hciTrace);
  expect(warnings).toEqual([expect.stringContaining('holds every value')]);
  expect(statSync(hciTrace).mode & 0o777).toBe(0o600);
  expect(trace.includes('plain to see')).toBe(true);
  expect(keys.length).toBeGreaterThan(3);
  for (const key of keys) expect(trace.includes(key.subarray(-8))).toBe(false);

  let decoded;
  try {
    decoded = execFileSync('btmon', ['--read', hciTrace, '--date'], { encoding: 'utf8' });
  } catch (error) {
    if (process.env.CI || error.code !== 'ENOENT') throw error;
    context.skip('btmon is not installed');
  }
  expect(decoded).toMatch(new RegExp(`< HCI Command: Res.* ${new Date().getFullYear()}-`));
  expect(decoded).toMatch(/> ACL Data RX.*\n\s+ATT: Read Response/);
  expect(decoded).toContain(`Long term key: ${'0'.repeat(32)}`);
});

it('blanks a key however it is cut into fragments, and whichever of them are lost', () => {
  const cuts = fc.array(fc.record({ length: fc.integer({ min: 1, max: 27 }), isLost: fc.boolean() }), {
    minLength: 70,
    maxLength: 70,
  });
  const property = fc.property(
    fc.constantFrom(0x03, 0x04, 0x06, 0x07, 0x08, 0x0a, 0x0c, 0x0d),
    cuts,
    (code, cuts) => {
      const redactor = new Redactor();
      redactor.redact(Buffer.of(2, 0x40, 0x20, 5, 0, 1, 0, 4, 0, 0x13), 'received');
      const frame = Buffer.concat([Buffer.of(65, 0, 6, 0, code), Buffer.alloc(64, 0xee)]);
      for (let start = 0, index = 0; start < frame.length; start += cuts[index++].length) {
        const data = frame.subarray(start, start + cuts[index].length);
        const packet = Buffer.of(2, 0x40, start === 0 ? 0x20 : 0x10, data.length, 0, ...data);
        if (cuts[index].isLost && (start === 0 || start >= 5)) continue;
        redactor.redact(packet, 'received');
        expect(packet.includes(0xee)).toBe(false);
      }
    },
  );
  fc.assert(property, { seed: 1 });
});

it('keeps only the latest two files, and the trace of the run before', async () => {
  const path = await tracePath();
  async function run(...texts) {
    const trace = await HciTrace.open(path, quiet, 200);
    for (const text of texts) {
      trace.record(Buffer.from(`\x04${text.padEnd(100)}`), 'received');
      await expect.poll(() => readFileSync(path).includes(text)).toBe(true);
    }
    await trace.close();
    return [`${path}.1`, path].map((file) => readFileSync(file, 'latin1').match(/packet \d/g));
  }
  expect(await run('packet 1', 'packet 2', 'packet 3')).toEqual([['packet 2'], ['packet 3']]);
  expect(await run('packet 4')).toEqual([['packet 3'], ['packet 4']]);
});

it('replaces nothing but a trace, and says where to get one on bluez', async () => {
  const path = await tracePath();
  writeFileSync(path, 'notes');
  symlinkSync(path, `${path}.link`);
  for (const other of [path, `${path}.link`])
    await expect(HciTrace.open(other, quiet)).rejects.toThrow('is not a trace');
  expect(readFileSync(path, 'utf8')).toBe('notes');
  await expect(HciTrace.open(join(path, 'below'), quiet)).rejects.toThrow('Cannot write the HCI trace');
  await expect(openRadio('bluez', { hciTrace: path })).rejects.toThrow('btmon -w');
});
