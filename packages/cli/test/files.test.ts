import { generateKeyPairSync } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { selfSigned } from '../../../fixtures/certificate.ts';
import { scratchDirectory } from '../../../fixtures/stack.ts';
import { readTls } from '../src/tls.ts';
import { readUplinkOptions } from '../src/uplink-options.ts';

const KEY = `gwj_${'0'.repeat(16)}_${'1'.repeat(64)}`;
const hub = 'https://hub.example';
const { cert, key } = selfSigned();

async function file(text) {
  const path = join(await scratchDirectory(), 'file');
  await writeFile(path, text);
  return path;
}

it("refuses a key of another kind than the certificate's", async () => {
  const other = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
  await expect(readTls(await file(cert), await file(other))).rejects.toThrow('the key is not that of');
});

it('takes a certificate and its key from one file, even with no line break between them', async () => {
  const both = await file(key.trim() + cert);
  expect(await readTls(both, both)).toEqual({ cert: key + cert, key: key + cert });
});

it('refuses a damaged certificate among the authorities', async () => {
  const hubCa = await file(cert + cert.replace(/\n.{64}\n/, '\n'));
  await expect(readUplinkOptions({ hub, hubKeyFile: await file(KEY), hubCa })).rejects.toThrow('damaged');
});

it("names a file that is empty or missing, but does not repeat a secret that was given for a file's name", async () => {
  const cause = (hubKeyFile) => readUplinkOptions({ hub, hubKeyFile }).catch(({ message }) => message);
  const empty = await file('\n');
  expect(await cause(empty)).toBe(`--hub-key-file: ${empty} is empty.`);
  expect(await cause(`${empty}s`)).toBe(`--hub-key-file: Cannot read ${empty}s: there is no such file.`);
  expect(await cause(KEY)).toMatch(/^--hub-key-file: Cannot read a key or certificate as a file name/);
  await expect(readTls(await file(cert), key)).rejects.toThrow(/^--tls-key: Cannot read a key or/);
});

it("does not ignore the uplink's options when --hub is left out", async () => {
  await expect(readUplinkOptions({ hubKeyFile: await file(KEY) })).rejects.toThrow('Give --hub too');
});
