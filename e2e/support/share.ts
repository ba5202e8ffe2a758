import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { startGattway } from './command.ts';

const STAND_IN = fileURLToPath(new URL('tunnel-stand-in.js', import.meta.url));

export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'gattway-share-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The options that keep a gateway to loopback, a store of its own and the simulator. */
export const apart = (dataDir = scratch()) => [
  '--host',
  '127.0.0.1',
  '--radio',
  'virtual',
  '--data-dir',
  dataDir,
];

export async function startShare(args = [], { dataDir, env } = {}) {
  const share = await startGattway(['share', ...apart(dataDir), ...args], { env });
  await share.printed(/(Ctrl-C)/);
  const [link, token] = /\S+#gattway=(\S+)/.exec(share.stdout);
  return Object.assign(share, { link, token });
}

/** Makes stand-ins for both tunnel programs. They are all that is on the PATH of `env`. */
export function standIns(...plan) {
  const folder = scratch();
  writeFileSync(join(folder, 'plan'), JSON.stringify(plan));
  writeFileSync(join(folder, 'runs'), '');
  const script = `#!/bin/sh\nexec '${process.execPath}' '${STAND_IN}' '${folder}' "$@"\n`;
  for (const name of ['cloudflared', 'tailscale']) writeFileSync(join(folder, name), script, { mode: 0o755 });
  const runs = () =>
    readFileSync(join(folder, 'runs'), 'utf8')
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  return { folder, runs, env: { PATH: folder } };
}
