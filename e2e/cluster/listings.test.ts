import { CURSORS } from '@gattway/accounts/cursors';
import { expect, it } from 'vitest';
import { jwt, signingKey, tryToken } from '../../fixtures/admin.ts';
import { startTestHub } from '../../fixtures/hub.ts';

it('pages, filters and revokes on PostgreSQL', async () => {
  const hub = await startTestHub();
  const { admin } = hub;
  const key = await signingKey(hub);
  for (const name of ['ada', 'Zoë', 'a b']) {
    await hub.token({ subject: name });
    await admin.members.invite({ tenant: 'acme', name });
    await admin.tenants.create({ name });
  }
  for (const kind of ['tokens', 'members', 'tenants', 'keys']) {
    const [first, ...rest] = await admin[kind].list();
    expect(await admin[kind].list({ [CURSORS[kind].field]: CURSORS[kind].of(first) })).toEqual(rest);
  }

  await admin.tokens.revokeSubject({ tenant: 'acme', subject: 'Zoë' });
  expect(await admin.tokens.list({ subject: 'Zoë' })).toMatchObject([{ revokedAt: expect.any(String) }]);
  expect(await tryToken(hub, jwt(key, { sub: 'Zoë' }))).toBe('TokenRevoked');
  for (const token of [jwt(key), 'bare']) await admin.tokens.revoke({ tenant: 'acme', token });
  await admin.keys.delete({ id: key.id });
  expect(await admin.tokens.list()).toHaveLength(3);
});
