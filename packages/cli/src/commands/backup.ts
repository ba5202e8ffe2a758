import { defaultDataDir } from '@gattway/accounts/data-directory';
import type { Command } from 'commander';
import type { StoreFlags } from '../admin-action.ts';
import { remark } from '../output.ts';

export function addBackupCommands(program: Command): void {
  program
    .command('backup <file>')
    .description('copy the SQLite store to a private file, also while a server runs')
    .action(async (file: string, _, command: Command) => {
      const { backUpStore } = await import('@gattway/accounts/backup');
      await backUpStore(dataDirOf(command, 'pg_dump'), file);
      remark(`Backed up to ${file}. Whoever can read it can make tokens.`);
    });
  program
    .command('restore <file>')
    .description('replace the SQLite store with a backup, which revives whatever was revoked since')
    .action(async (file: string, _, command: Command) => {
      const { restoreStore } = await import('@gattway/accounts/backup');
      const kept = await restoreStore(dataDirOf(command, 'pg_restore'), file);
      remark(`Restored ${file}.${kept ? ` The store that it replaced is kept as ${kept}.` : ''}`);
      remark(
        'warning: This revives every token, key, member and grant that was revoked or deleted since the backup. ' +
          'Revoke them again before you start the server.',
      );
    });
}

function dataDirOf(command: Command, postgresTool: string): string {
  const { dataDir = defaultDataDir(), database } = command.optsWithGlobals<StoreFlags>();
  if (database !== undefined)
    throw new Error(`This is for a SQLite store. For PostgreSQL, use ${postgresTool}.`);
  return dataDir;
}
