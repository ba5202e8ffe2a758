import type { Logger } from '@gattway/gateway';
import type { Admin } from '@gattway/server/admin';
import { print } from './output.ts';

/** The secret is in the fragment, which browsers never send, so no proxy logs it. */
export function signInUrl(publicUrl: string, { secret }: { secret: string }): string {
  return `${publicUrl.replace(/\/+$/, '')}/#sign-in=${secret}`;
}

/** Until the operator has signed in, tells how to. Output that is not a terminal may be a log, and gets no URL. */
export async function welcomeOperator(
  { admin, publicUrl }: { admin: Admin; publicUrl: string },
  log: Logger,
): Promise<void> {
  try {
    if (await admin.members.hasOperator()) return;
    if (!process.stdout.isTTY) {
      log.info(
        { console: publicUrl },
        'For a URL that signs you in to the console, run: gattway console link',
      );
      return;
    }
    const link = await admin.members.operatorLink();
    print('');
    print('Open this URL within an hour to sign in to the console. For a new one, run: gattway console link');
    print(signInUrl(publicUrl, link));
  } catch (err) {
    log.warn({ err }, "Cannot make the operator's sign-in URL");
  }
}
