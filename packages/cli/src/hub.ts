import type { HubFlags } from './flags.ts';
import { startHub } from './embedding.ts';
import { runUntilSignal, tend } from './lifetime.ts';
import { welcomeOperator } from './operator-link.ts';
import { announce } from './output.ts';
import { commonOptions } from './serve.ts';

export async function hub(flags: HubFlags): Promise<void> {
  await runUntilSignal(flags, async (teardown) => {
    const options = await commonOptions(flags);
    const node = await startHub({ ...options, database: flags.database, nats: flags.nats });
    tend(node, flags, teardown, options.log);
    announce(node);
    await welcomeOperator(node, options.log);
  });
}
