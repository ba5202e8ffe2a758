import { DEFAULT_HOST, DEFAULT_PORT } from '@gattway/server/listening';
import type { Command } from 'commander';
import { adminAction } from '../admin-action.ts';
import { signInUrl } from '../operator-link.ts';
import { httpUrl, option } from '../options.ts';
import { print } from '../output.ts';

const USUAL_URL = `http://${DEFAULT_HOST}:${DEFAULT_PORT}`;

interface LinkFlags {
  publicUrl?: string;
  ttl: string;
  signOut?: boolean;
}

export function addConsoleCommands(program: Command): void {
  program
    .command('console')
    .description('get into the web console')
    .command('link')
    .description('print a URL that signs the operator in, once')
    .addOption(option('--public-url <url>', "the console's address (default: the server's own)", httpUrl))
    .addOption(option('--ttl <duration>', 'how long the URL works').default('1h'))
    .addOption(option('--sign-out', "also end all of the operator's sign-ins"))
    .action(
      adminAction<LinkFlags>(
        async (admin, { publicUrl, ...input }) => {
          const link = await admin.members.operatorLink(input);
          print(signInUrl(publicUrl ?? (await admin.signIns.publicUrl()) ?? USUAL_URL, link));
        },
        { mayCreate: false },
      ),
    );
}
