import { existsSync } from 'node:fs';
import type { Admin } from '@gattway/server/admin';
import { defaultDataDir, storePath } from '@gattway/accounts/data-directory';
import type { Command } from 'commander';
import { remark } from './output.ts';
import { hasService } from './service-layout.ts';

/** Which store every command works on. */
export interface StoreFlags {
  dataDir?: string;
  database?: string;
  nats?: string;
}

/** Makes a command's action, which runs with the store open. */
export function adminAction<Options>(
  run: (admin: Admin, options: Options, ...args: [string, string]) => Promise<void>,
  { mayCreate = true } = {},
): (this: Command) => Promise<void> {
  return async function () {
    const { openAdmin, AdminError } = await import('@gattway/server/admin');
    const { dataDir = defaultDataDir(), database, nats } = this.optsWithGlobals<StoreFlags>();
    const isNew = database === undefined && !existsSync(storePath(dataDir));
    const hint = isNew && hasService() ? " For the service's store, use sudo and no --data-dir." : '';
    if (isNew && !mayCreate) {
      const advice = hint || ' Run this as the user that the server runs as, with its --data-dir.';
      throw new Error(`There is no store at ${storePath(dataDir)}.${advice}`);
    }
    const { admin, close } = await openAdmin(dataDir, { database, nats });
    // A mistyped directory, or another user's, would otherwise look like a server that has lost everything.
    if (isNew) remark(`Created a new store, ${storePath(dataDir)}.${hint}`);
    try {
      await run(admin, this.opts() as Options, ...(this.args as [string, string]));
    } catch (error) {
      const isOffline = error instanceof AdminError && error.reason === 'Offline' && database === undefined;
      if (!isOffline || (await admin.gateways.list({ limit: 1 })).length > 0) throw error;
      // The gateway may be running all the same, as another user or on another directory.
      const advice = `This command used ${storePath(dataDir)}. If you meant another store, check sudo and --data-dir.`;
      throw new Error(`${error.message} ${advice}`, { cause: error });
    } finally {
      await close();
    }
  };
}

/** Whether a gateway is running on this very store, as opposed to behind a hub that keeps it. */
export async function hasLocalGateway(admin: Admin): Promise<boolean> {
  return (await admin.gateways.list({ limit: 1 })).some(({ local }) => local);
}

/** What every listing takes. */
export interface ListOptions {
  json?: boolean;
  tenant?: string;
  gateway?: string;
}
