import { existsSync } from 'node:fs';
import { cp, mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CHECKOUT, run } from './shell.ts';

/** Packs a fresh clone once, and gives every test file its `repository` and its `tarball`. */
export async function setup(project) {
  const scratch = await realpath(await mkdtemp(join(tmpdir(), 'gattway-pack-')));
  const remove = () => rm(scratch, { recursive: true, force: true });
  try {
    const repository = await snapshot(join(scratch, 'repository'));
    await run(scratch, ['git', 'clone', repository, 'clone']);
    const packed = await run(join(scratch, 'clone'), ['npm', 'pack']);
    project.provide('repository', repository);
    project.provide('tarball', join(scratch, 'clone', packed.split('\n').at(-1)));
  } catch (error) {
    await remove();
    throw error;
  }
  return remove;
}

/** A repository of the working tree as it stands, so that changes are tested before they are committed. */
async function snapshot(folder) {
  const files = await run(CHECKOUT, 'git ls-files -z --cached --others --exclude-standard'.split(' '));
  for (const file of files.split('\0').filter((file) => file && existsSync(join(CHECKOUT, file)))) {
    await cp(join(CHECKOUT, file), join(folder, file));
  }
  await run(folder, ['git', 'init']);
  await run(folder, ['git', 'add', '.']);
  const identity = [
    '-c',
    'user.name=Test',
    '-c',
    'user.email=test@example.com',
    '-c',
    'commit.gpgsign=false',
  ];
  await run(folder, ['git', ...identity, 'commit', '--message=Snapshot']);
  return folder;
}
