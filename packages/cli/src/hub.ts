import type { HubFlags } from './commands/servers.ts';
import { startHub } from './embedding.ts';
import { welcomeOperator } from './operator-link.ts';
import { announce, commonOptions, runUntilSignal } from './serve.ts';

export async function hub(flags: HubFlags): Promise<void> {
  await runUntilSignal(async (teardown) => {
    const options = await commonOptions(flags);
    const node = await startHub({ ...options, database: flags.database, nats: flags.nats });
    teardown.add(() => node.close());
    options.log?.info({ url: node.url, publicUrl: node.publicUrl }, 'Started');
    announce(node);
    await welcomeOperator(node, options.log);
  });
}
