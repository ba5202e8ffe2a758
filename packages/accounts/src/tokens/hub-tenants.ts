// On a gateway, a hub's tenants have this before their ids and names. No local id or name has a colon, so
// the two never share links, quotas or grants, whatever the hub sends.
const PREFIX = 'hub:';

export function fromHub(idOrName: string): string {
  return PREFIX + idOrName;
}

export function isFromHub(tenantId: string): boolean {
  return tenantId.startsWith(PREFIX);
}

/** The same record, with the tenant's id as the hub knows it. */
export function forHub<Record extends { tenantId: string }>(record: Record): Record {
  return { ...record, tenantId: record.tenantId.slice(PREFIX.length) };
}
