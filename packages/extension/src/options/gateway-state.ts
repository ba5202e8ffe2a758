import { element } from '@gattway/polyfill/ui/dialog';
import { GattwayError, type Access, type RadioState } from '@gattway/protocol';
import type { Settings } from '../settings.ts';
import { readClaims } from './addresses.ts';
import { messageOf } from './page.ts';
import { withSession } from './sessions.ts';

/** The site that the options page states to the gateway. No page can have it. */
const OWN_SITE = 'https://options.gattway.invalid';
const SOON_MS = 24 * 3600_000;

type Tone = 'good' | 'warn' | 'bad' | 'plain';

const RADIOS: Partial<Record<RadioState, [Tone, string]>> = {
  ready: ['good', 'Ready'],
  off: ['bad', 'Switched off'],
};

export interface GatewayState {
  isUsable: boolean;
  /** Terms and their descriptions. */
  facts: HTMLElement[];
}

export function checking(): HTMLElement[] {
  return fact('Gateway', 'plain', 'Checking…');
}

export async function checkGateway(settings: Settings): Promise<GatewayState> {
  const { exp, origins } = readClaims(settings.gateway?.token ?? '') ?? {};
  // A token for certain sites is refused for any other.
  const site = Array.isArray(origins) && typeof origins[0] === 'string' ? origins[0] : OWN_SITE;
  try {
    const { radio, access } = await withSession(settings, site, async (session) => session);
    const [tone, text] = (radio && RADIOS[radio]) ?? ['bad', 'No adapter'];
    const facts = [
      ...fact('Gateway', 'good', 'Connected', describeAccess(access)),
      ...fact('Bluetooth', tone, text),
      ...expiry(access && Date.now() + access.expiresInMs),
    ];
    return { isUsable: true, facts };
  } catch (error) {
    const isRefusal = error instanceof GattwayError && error.reason !== 'GatewayOffline';
    const facts = [
      ...fact('Gateway', 'bad', isRefusal ? 'Refused' : 'Not reachable', messageOf(error)),
      ...expiry(typeof exp === 'number' ? exp * 1000 : undefined),
    ];
    return { isUsable: false, facts };
  }
}

function describeAccess(access: Access | undefined): string {
  return [
    access?.gateway && `It is ${access.gateway}, through a hub.`,
    access?.devices === 'none' && 'The token allows no device.',
    access?.devices === 'some' && 'The token allows only certain devices.',
    access?.readOnly && 'Sites can read from devices, but not write.',
  ]
    .filter(Boolean)
    .join(' ');
}

function expiry(time: number | undefined): HTMLElement[] {
  const date = new Date(time ?? NaN);
  const left = date.getTime() - Date.now();
  if (Number.isNaN(left)) return [];
  const when = date.toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
  if (left <= 0) return fact('Token', 'bad', `Ended ${when}`, 'Paste a new URL or token above.');
  if (left > SOON_MS) return fact('Token', 'plain', `Ends ${when}`);
  return fact('Token', 'warn', `Ends ${when}`, 'You will need a new one then.');
}

function fact(term: string, tone: Tone, text: string, detail = ''): HTMLElement[] {
  const badge = element('span', { class: `badge ${tone}` }, text);
  return [element('dt', {}, term), element('dd', {}, badge, detail && element('small', {}, ` ${detail}`))];
}
