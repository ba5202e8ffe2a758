import { expect, it, onTestFinished } from 'vitest';
import { auditEvent, recordingLog, scratchDirectory } from '../../../fixtures/admin.ts';
import { AuditLog } from '../src/store/audit-log.ts';
import { startHousekeeping } from '../src/store/housekeeping.ts';
import { openStore } from '../src/store/open-store.ts';

async function open() {
  const store = await openStore(await scratchDirectory());
  onTestFinished(() => store.close());
  const subjects = async () =>
    (await store.db.selectFrom('audit').select('event').orderBy('id').execute()).map(
      ({ event }) => JSON.parse(event).subject,
    );
  return { store, audit: new AuditLog(store, recordingLog()), subjects };
}

it('drops only the events of the user who fills the queue', async () => {
  const { audit, subjects } = await open();
  for (let i = 0; i < 10_005; i++) audit.record(auditEvent({ tenantId: 'loud', subject: 'mal' }));
  audit.record(auditEvent({ tenantId: 'loud', subject: 'ada' }));
  audit.record(auditEvent({ tenantId: 'quiet', subject: 'bob' }));
  await audit.close();
  expect((await subjects()).filter((subject) => subject !== 'mal')).toEqual(['ada', 'bob']);
  expect(audit.dropped).toBe(7);
});

it('prunes a crowded log from the user who has the most', async () => {
  const { store, audit, subjects } = await open();
  const record = (subject, age) => audit.record(auditEvent({ subject, at: Date.now() - age }));
  for (const age of [9000, 8000]) record('ada', age);
  for (let i = 0; i < 1200; i++) record('mal', 0);
  await audit.close();
  onTestFinished(startHousekeeping(store, { auditMs: 86_400_000, rowsPerTenant: 5 }, recordingLog()));
  await expect.poll(subjects).toEqual(['ada', 'ada', 'mal', 'mal', 'mal']);
});
