import { execFile } from 'node:child_process';
import { readdir } from 'node:fs/promises';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { scratchDirectory } from '../../fixtures/stack.ts';

it.each(['await gateway.close()', 'process.exit()'])(
  'a process that ends with %s stops, and leaves no file',
  async (ending) => {
    const program = `
      import { startTestGateway } from 'gattway/testing';
      const gateway = await startTestGateway();
      const device = await gateway.createBluetooth().requestDevice({ filters: [{ services: ['heart_rate'] }] });
      console.log((await device.gatt.connect()).connected);
      ${ending};`;
    const TMPDIR = await scratchDirectory();
    const options = { env: { ...process.env, TMPDIR }, timeout: 25_000 };
    const output = await promisify(execFile)(
      process.execPath,
      ['--input-type=module', '-e', program],
      options,
    );
    expect(output).toEqual({ stdout: 'true\n', stderr: '' });
    expect(await readdir(TMPDIR)).toEqual([]);
  },
);
