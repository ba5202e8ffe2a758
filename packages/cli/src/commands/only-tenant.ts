import type { Admin } from '@gattway/server/admin';

/** For a command that was given no --tenant. */
export async function onlyTenant(admin: Admin): Promise<string> {
  const [only, another] = await admin.tenants.list({ limit: 2 });
  if (!only) throw new Error('There is no tenant. Make one with: gattway tenant create NAME --device RULE');
  if (another) throw new Error('There are several tenants, so give --tenant. See: gattway tenant list');
  return only.name;
}
