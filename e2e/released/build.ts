import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** The commit of each release. Add one with every release. */
export const RELEASES = ['858883a'];

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gattway');

export const folderOf = (commit) => join(CACHE, `release-${commit}`);

/** Builds each release from the history, with the dependencies of its own lock file, unless it is built already. */
export function setup() {
  mkdirSync(CACHE, { recursive: true });
  for (const commit of RELEASES.filter((each) => !existsSync(folderOf(each)))) {
    const work = mkdtempSync(join(CACHE, 'build-'));
    const run = (command, ...args) => execFileSync(command, args, { cwd: work, stdio: ['ignore', 2, 2] });
    try {
      const archive = join(work, 'source.tar');
      execFileSync('git', ['archive', '--output', archive, commit]);
      run('tar', '--extract', '--file', archive);
      run('npm', 'ci', '--ignore-scripts', '--include=dev', '--no-audit', '--no-fund');
      run(process.execPath, 'scripts/build.js');
      renameSync(work, folderOf(commit));
    } finally {
      rmSync(work, { recursive: true, force: true });
    }
  }
}
