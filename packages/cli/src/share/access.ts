import { isDeepStrictEqual } from 'node:util';
import { CURSORS, nextCursor } from '@gattway/accounts/cursors';
import { formatRule } from '@gattway/accounts/notation';
import type { Admin, CreatedToken, Tenant, TokenRecord } from '@gattway/server/admin';
import type { ShareFlags } from '../flags.ts';
import { shortTime } from '../output.ts';
import { isLoopback } from './script-tag.ts';

const TENANT = 'share';
/** The labels tell this command's tokens from those that the operator has made. */
const LABELS = { direct: 'gattway share', tunnel: 'gattway share, on the internet' };

export interface Access {
  token: CreatedToken;
  tenant: Tenant;
}

/** The rules go in the token, and the tenant is never changed, so that no run widens another token. */
export async function createAccess(admin: Admin, { device, ttl, tunnel }: ShareFlags): Promise<Access> {
  const tenant = await admin.tenants.get({ tenant: TENANT }).catch((error: { reason?: string } & Error) => {
    if (error.reason !== 'NotFound') throw error;
    return admin.tenants.create({ name: TENANT, devices: 'all' });
  });
  const label = tunnel ? LABELS.tunnel : LABELS.direct;
  const token = await admin.tokens.create({
    tenant: TENANT,
    label,
    devices: device,
    scan: true,
    // The URL can be pasted into the extension's options.
    extension: true,
    ttl: `${ttl}ms`,
  });
  return { token, tenant };
}

/**
 * Revokes the tokens of earlier runs, except those that the same description fits: a tag that was pasted into a
 * page outlasts a restart. Says what it did, and what else is valid.
 */
export async function revokeEarlier(admin: Admin, { token }: Access): Promise<string[]> {
  const counts = { revoked: 0, kept: 0, other: 0 };
  for (const earlier of await validTokens(admin)) {
    if (earlier.id === token.id) continue;
    if (earlier.tenant !== TENANT || !Object.values(LABELS).includes(earlier.label ?? '')) counts.other++;
    else if (isWithin(earlier, token)) counts.kept++;
    else {
      await admin.tokens.revoke({ tenant: TENANT, token: earlier.id });
      counts.revoked++;
    }
  }
  return [
    counts.revoked > 0 && 'Earlier URLs with other settings no longer work.',
    counts.kept > 0 && 'Earlier URLs with these settings work until they expire, which is no later.',
    counts.other > 0 && 'Tokens that were made in other ways work here too. See: gattway token list',
  ].filter((line) => line !== false);
}

function isWithin(earlier: TokenRecord, { label, devices, expiresAt }: CreatedToken): boolean {
  const endsInTime = Date.parse(earlier.expiresAt ?? '') <= Date.parse(expiresAt);
  return endsInTime && earlier.label === label && isDeepStrictEqual(earlier.devices, devices);
}

async function validTokens(admin: Admin): Promise<TokenRecord[]> {
  const valid: TokenRecord[] = [];
  let before: string | undefined;
  do {
    const page = await admin.tokens.list({ before });
    valid.push(...page.filter(({ revokedAt }) => !revokedAt));
    before = nextCursor(CURSORS.tokens, page);
  } while (before);
  return valid;
}

/** Says in one line who can reach what, and for how long. `url` is where the server listens. */
export function describeAccess({ token, tenant }: Access, flags: ShareFlags, url: string): string {
  let who = `Anyone on this ${isLoopback(url) ? 'machine' : 'network'} who has this URL`;
  // Nothing here can tell how far a proxy's address reaches.
  if (flags.publicUrl) who = 'Anyone who can reach this gateway and has this URL';
  if (flags.tunnel) who = 'Anyone on the internet who has this URL';
  const limits = [token.devices, tenant.devices].filter((rules) => typeof rules === 'object');
  const matches = limits.map((rules) => rules.map(formatRule).join(' or ')).join(', and also ');
  let what = limits.length > 0 ? `the devices in range that match ${matches}` : 'every device in range';
  if (limits.some((rules) => rules.length === 0)) what = 'no device';
  return `${who} can read and write ${what}, for ${inWords(flags.ttl)}, until ${shortTime(token.expiresAt)}.`;
}

/** In the largest unit that divides it. */
function inWords(ms: number): string {
  const seconds = Math.round(ms / 1000);
  const units = Object.entries({ day: 86_400, hour: 3600, minute: 60 });
  const [unit, size] = units.find(([, size]) => seconds % size === 0) ?? ['second', 1];
  return `${seconds / size} ${unit}${seconds === size ? '' : 's'}`;
}
