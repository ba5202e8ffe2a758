import { expect, it } from 'vitest';
import { startCluster } from './rig.ts';

it('a link works once among all nodes, and its sign-in on each of them until the member is removed', async () => {
  const { nodes, admin } = await startCluster();
  const { id, link } = await admin.members.invite({ tenant: 'acme', name: 'Ada' });
  const common = { origin: 'https://hub.example', 'content-type': 'application/json' };
  const onEach = (path, request) => Promise.all(nodes.map(({ url }) => fetch(url + path, request)));
  const statuses = (responses) => responses.map(({ status }) => status).sort();

  const body = JSON.stringify({ secret: link.secret });
  const attempts = await onEach('/v1/sign-in', { method: 'POST', headers: common, body });
  expect(statuses(attempts)).toEqual([201, 401]);

  const accepted = attempts.find(({ ok }) => ok);
  const cookie = accepted.headers.get('set-cookie').split(';')[0];
  const headers = { ...common, cookie, 'gattway-proof': (await accepted.json()).proof };
  const explore = async () => statuses(await onEach('/v1/explorer/token', { method: 'POST', headers }));
  expect(await explore()).toEqual([201, 201]);
  await admin.members.remove({ id });
  expect(await explore()).toEqual([401, 401]);
});
