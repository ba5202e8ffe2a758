import { expect, it, onTestFinished } from 'vitest';
import { auditEvent, recordingLog, scratchDirectory } from '../../../fixtures/admin.ts';
import { AuditLog } from '../src/store/audit-log.ts';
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
