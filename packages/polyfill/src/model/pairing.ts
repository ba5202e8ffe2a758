import type { GatewayNotificationParams } from '@gattway/protocol';
import type { Session } from '../client/session.ts';
import type { PairingRequest } from '../types.ts';

/** Puts a prompt to the user, and sends the answer unless `signal` has withdrawn the prompt. */
export async function answerPrompt(
  session: Session,
  { connection, prompt, method, passkey }: GatewayNotificationParams<'pairing.prompt'>,
  { device, signal }: Pick<PairingRequest, 'device' | 'signal'>,
): Promise<void> {
  let answer;
  try {
    answer = await session.pair?.({ device, method, passkey, signal });
  } catch (error) {
    if (!signal.aborted) console.error(error);
  }
  if (signal.aborted) return;
  const digits = /^\d{1,6}$/.exec(String(answer))?.[0];
  const accept = method === 'enter' ? digits !== undefined : answer === true;
  session.release('pairing.answer', { connection, prompt, accept, passkey: digits });
}
