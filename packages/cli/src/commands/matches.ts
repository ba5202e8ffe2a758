import { formatRule } from '@gattway/accounts/notation';
import type { Admin } from '@gattway/server/admin';
import { remark } from '../output.ts';

/** Says how many devices each rule matches, if a gateway is running. The command has done its work either way. */
export async function remarkOnMatches(
  admin: Admin,
  input: Parameters<Admin['devices']['match']>[0],
): Promise<void> {
  const found = await admin.devices.match(input).catch(() => undefined);
  if (!found) return;
  for (const { rule, matches } of found.rules) {
    remark(`${formatRule(rule)} matches ${matches} of ${found.devices} devices now.`);
  }
  if (found.rules.some(({ rule, matches }) => matches === 0 && ('name' in rule || 'prefix' in rule))) {
    remark('Case counts, * is no wildcard, and name= takes a whole name. See: gattway device list');
  }
}
