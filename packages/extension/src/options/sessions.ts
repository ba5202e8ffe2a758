import type { Session } from '@gattway/polyfill/client/session';
import { GattwayError } from '@gattway/protocol';
import { openGatewayClient } from '../gateway-client.ts';
import type { Settings } from '../settings.ts';

const DEADLINE_MS = 15_000;

/** Acts for a site, in a session that is closed at once, so that it takes no room from pages. */
export async function withSession<Outcome>(
  { gateway, user }: Settings,
  site: string,
  use: (session: Session) => Promise<Outcome>,
): Promise<Outcome> {
  if (!gateway) throw new Error('No gateway is set up.');
  const client = openGatewayClient({ gateway, user }, site);
  const session = client.session();
  const timer = setTimeout(
    () => session.end(new GattwayError('GatewayOffline', 'The gateway did not answer in time.')),
    DEADLINE_MS,
  );
  try {
    await session.whenReady();
    return await use(session);
  } finally {
    clearTimeout(timer);
    client.close();
  }
}
