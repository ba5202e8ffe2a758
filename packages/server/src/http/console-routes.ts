import * as v from 'valibot';
import { appSchemas } from '../admin/apps.ts';
import { memberSchemas } from '../admin/members.ts';
import { tokenSchemas } from '../admin/tokens.ts';
import { route, type Route } from './route.ts';
import type { Role } from './callers.ts';

const ADMINS: Role[] = ['operator', 'admin'];
const PEOPLE: Role[] = [...ADMINS, 'member'];

/** The part of the admin API that is about the console's people and their apps. */
export const CONSOLE_ROUTES: Route[] = [
  route({
    id: 'listMembers',
    summary: 'List the people who may sign in',
    method: 'GET',
    path: '/v1/members',
    roles: ADMINS,
    input: memberSchemas.list,
    result: v.array(memberSchemas.result),
    run: (admin, input) => admin.members.list(input),
  }),
  route({
    id: 'inviteMember',
    summary: 'Add a member, with a link that signs them in once',
    method: 'POST',
    path: '/v1/members',
    roles: ADMINS,
    input: memberSchemas.invite,
    result: memberSchemas.invited,
    run: (admin, input, { person }) => admin.members.invite(input, person?.id),
  }),
  route({
    id: 'updateMember',
    summary: "Change a member's role",
    method: 'PATCH',
    path: '/v1/members/:id',
    roles: ADMINS,
    input: memberSchemas.update,
    result: memberSchemas.result,
    run: (admin, input) => admin.members.update(input),
  }),
  route({
    id: 'createMemberLink',
    summary: 'Make a member a new link, in place of one that is unused',
    method: 'POST',
    path: '/v1/members/:id/link',
    roles: ADMINS,
    input: memberSchemas.newLink,
    result: memberSchemas.link,
    run: (admin, input, { person }) => admin.members.newLink(input, person?.id),
  }),
  route({
    id: 'removeMember',
    summary: 'Remove a member, and end their sign-ins and the tokens made for them',
    method: 'DELETE',
    path: '/v1/members/:id',
    roles: ADMINS,
    input: memberSchemas.one,
    run: (admin, input) => admin.members.remove(input),
  }),
  route({
    id: 'listApps',
    summary: 'List apps',
    method: 'GET',
    path: '/v1/apps',
    roles: PEOPLE,
    input: appSchemas.list,
    result: v.array(appSchemas.result),
    run: (admin, input) => admin.apps.list(input),
  }),
  route({
    id: 'createApp',
    summary: 'Register an app',
    method: 'POST',
    path: '/v1/apps',
    roles: ADMINS,
    input: appSchemas.create,
    result: appSchemas.result,
    run: (admin, input) => admin.apps.create(input),
  }),
  route({
    id: 'replaceApp',
    summary: "Replace all of an app's settings",
    method: 'PUT',
    path: '/v1/apps/:id',
    roles: ADMINS,
    input: appSchemas.replace,
    result: appSchemas.result,
    run: (admin, input) => admin.apps.replace(input),
  }),
  route({
    id: 'deleteApp',
    summary: 'Delete an app. Its tokens last until they expire',
    method: 'DELETE',
    path: '/v1/apps/:id',
    roles: ADMINS,
    input: appSchemas.one,
    run: (admin, input) => admin.apps.delete(input),
  }),
  route({
    id: 'openApp',
    summary: "Give an app's address, with a token for its origin and rules",
    method: 'POST',
    path: '/v1/apps/:id/open',
    roles: PEOPLE,
    input: appSchemas.open,
    result: appSchemas.opened,
    run: (admin, input, { person }) => admin.apps.open(input, person),
  }),
  route({
    id: 'createExplorerToken',
    summary: "Issue a token for the console's explorer",
    method: 'POST',
    path: '/v1/explorer/token',
    roles: PEOPLE,
    input: appSchemas.explore,
    result: tokenSchemas.created,
    run: (admin, input, { person }) => admin.apps.explore(input, person),
  }),
];
