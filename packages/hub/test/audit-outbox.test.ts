import { expect, it } from 'vitest';
import { apiClient, auditEvent } from '../../../fixtures/admin.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { AuditOutbox } from '../src/uplink/audit-outbox.ts';

it("sends a quiet tenant's event in the next batch, however many another has waiting", async () => {
  const calls = [];
  const outbox = new AuditOutbox(async (_, params) => void calls.push(params), new AbortController().signal);
  for (let i = 0; i < 10_020; i++) outbox.add(auditEvent({ tenantId: 'loud' }));
  outbox.add(auditEvent({ tenantId: 'quiet' }));
  await outbox.sent();
  expect(calls[1].events.map(({ tenantId }) => tenantId)).toContain('quiet');
  expect(calls.flatMap(({ events }) => events)).toHaveLength(10_000);
  expect(calls.map(({ dropped }) => dropped).filter(Boolean)).toEqual([21]);
});

it("counts a gateway's drops in the hub's metrics", async () => {
  const hub = await startTestHub();
  const pi = await hub.join('pi', { devices: [] });
  await hub.client();
  const [{ authority, claims }] = pi.gateway.sessions();
  const event = auditEvent({ tenantId: claims.tenantId });
  for (let i = 0; i < 10_007; i++) authority.audit(event);
  const api = apiClient(hub, (await hub.admin.keys.create({ kind: 'operator' })).key);
  await expect
    .poll(async () => (await api('GET /metrics')).body)
    .toContain('gattway_audit_dropped_total 7\n');
});
