import * as v from 'valibot';
import type { Admin } from '../admin/admin.ts';
import { auditSchemas } from '../admin/audit.ts';
import { bondSchemas } from '../admin/bonds.ts';
import { deviceSchemas } from '../admin/devices.ts';
import { gatewaySchemas } from '../admin/gateways.ts';
import { grantSchemas } from '../admin/grants.ts';
import { keySchemas } from '../admin/keys.ts';
import { labelSchemas } from '../admin/labels.ts';
import { sessionSchemas } from '../admin/sessions.ts';
import { tenantSchemas } from '../admin/tenants.ts';
import { tokenSchemas } from '../admin/tokens.ts';
import type { Caller, Role } from './callers.ts';

export type InputSchema = v.StrictObjectSchema<v.ObjectEntries, undefined>;

/** One operation of the admin API. The routes and the OpenAPI document are both made from these. */
export interface Route<Input extends InputSchema = InputSchema> {
  id: string;
  summary: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  /** A role that has a tenant may be named only where `input` has a `tenant`, which then confines it. */
  roles: Role[];
  /** Of the path's parameters together with the body's members, or with the query's where there is no body. */
  input: Input;
  /** Left out where nothing is returned. */
  result?: v.GenericSchema;
  run(admin: Admin, input: v.InferInput<Input>, caller: Caller): Promise<unknown>;
}

export function hasBody({ method }: Route): boolean {
  return method !== 'GET' && method !== 'DELETE';
}

export function successStatus({ method, result }: Route): number {
  if (!result) return 204;
  return method === 'POST' ? 201 : 200;
}

/** Checks that `run` takes what `input` describes. */
export function route<Input extends InputSchema>(declared: Route<Input>): Route {
  return declared;
}

const OPERATOR: Role[] = ['operator'];
const ADMINS: Role[] = ['operator', 'admin'];
const ANY_KEY: Role[] = [...ADMINS, 'backend'];

export const ADMIN_ROUTES: Route[] = [
  route({
    id: 'listGateways',
    summary: "List a hub's gateways, or the gateway itself",
    method: 'GET',
    path: '/v1/gateways',
    roles: [...ANY_KEY, 'member'],
    input: gatewaySchemas.list,
    result: v.array(gatewaySchemas.result),
    run: (admin, input) => admin.gateways.list(input),
  }),
  route({
    id: 'createGateway',
    summary: 'Add a gateway to a hub. Its join key is shown this once',
    method: 'POST',
    path: '/v1/gateways',
    roles: OPERATOR,
    input: gatewaySchemas.create,
    result: gatewaySchemas.joinable,
    run: (admin, input) => admin.gateways.create(input),
  }),
  route({
    id: 'updateGateway',
    summary: "Replace a gateway's tenants",
    method: 'PATCH',
    path: '/v1/gateways/:gateway',
    roles: OPERATOR,
    input: gatewaySchemas.update,
    result: gatewaySchemas.result,
    run: (admin, input) => admin.gateways.update(input),
  }),
  route({
    id: 'replaceGatewayKey',
    summary: 'Make a new join key, and revoke the old one',
    method: 'POST',
    path: '/v1/gateways/:gateway/key',
    roles: OPERATOR,
    input: gatewaySchemas.one,
    result: gatewaySchemas.joinable,
    run: (admin, input) => admin.gateways.replaceKey(input),
  }),
  route({
    id: 'deleteGateway',
    summary: 'Delete a gateway with its join key and grants',
    method: 'DELETE',
    path: '/v1/gateways/:gateway',
    roles: OPERATOR,
    input: gatewaySchemas.one,
    run: (admin, input) => admin.gateways.delete(input),
  }),
  route({
    id: 'listAir',
    summary: 'List what is advertising. Polling keeps the scan running',
    method: 'GET',
    path: '/v1/gateways/:gateway/air',
    roles: OPERATOR,
    input: deviceSchemas.list,
    result: v.array(deviceSchemas.sighting),
    run: (admin, input) => admin.devices.air(input),
  }),
  route({
    id: 'listLinks',
    summary: 'List who holds which device',
    method: 'GET',
    path: '/v1/gateways/:gateway/links',
    roles: OPERATOR,
    input: deviceSchemas.list,
    result: v.array(deviceSchemas.link),
    run: (admin, input) => admin.devices.links(input),
  }),
  route({
    id: 'releaseDevice',
    summary: 'Disconnect a device from whoever holds it',
    method: 'DELETE',
    path: '/v1/gateways/:gateway/links/:address',
    roles: OPERATOR,
    input: deviceSchemas.one,
    run: (admin, input) => admin.devices.release(input),
  }),
  route({
    id: 'listTenants',
    summary: 'List tenants',
    method: 'GET',
    path: '/v1/tenants',
    roles: ANY_KEY,
    input: tenantSchemas.list,
    result: v.array(tenantSchemas.result),
    run: (admin, input) => admin.tenants.list(input),
  }),
  route({
    id: 'createTenant',
    summary: 'Create a tenant. Without devices, it sees none',
    method: 'POST',
    path: '/v1/tenants',
    roles: OPERATOR,
    input: tenantSchemas.create,
    result: tenantSchemas.result,
    run: (admin, input) => admin.tenants.create(input),
  }),
  route({
    id: 'getTenant',
    summary: 'Read a tenant',
    method: 'GET',
    path: '/v1/tenants/:tenant',
    roles: ANY_KEY,
    input: tenantSchemas.one,
    result: tenantSchemas.result,
    run: (admin, input) => admin.tenants.get(input),
  }),
  route({
    id: 'updateTenant',
    summary: 'Replace the lists and quotas that are given',
    method: 'PATCH',
    path: '/v1/tenants/:tenant',
    roles: OPERATOR,
    input: tenantSchemas.update,
    result: tenantSchemas.result,
    run: (admin, input) => admin.tenants.update(input),
  }),
  route({
    id: 'deleteTenant',
    summary: 'Delete a tenant with its keys, tokens and grants',
    method: 'DELETE',
    path: '/v1/tenants/:tenant',
    roles: OPERATOR,
    input: tenantSchemas.one,
    run: (admin, input) => admin.tenants.delete(input),
  }),
  route({
    id: 'listKeys',
    summary: 'List keys',
    method: 'GET',
    path: '/v1/keys',
    roles: ADMINS,
    input: keySchemas.list,
    result: v.array(keySchemas.result),
    run: (admin, input) => admin.keys.list(input),
  }),
  route({
    id: 'createKey',
    summary: 'Create a key, which is shown this once',
    method: 'POST',
    path: '/v1/keys',
    roles: ADMINS,
    input: keySchemas.create,
    result: keySchemas.created,
    run: (admin, input) => admin.keys.create(input),
  }),
  route({
    id: 'rotateKey',
    summary: 'Create a successor, and let the old key expire after the overlap',
    method: 'POST',
    path: '/v1/keys/:id/rotate',
    roles: ADMINS,
    input: keySchemas.rotate,
    result: keySchemas.created,
    run: (admin, input) => admin.keys.rotate(input),
  }),
  route({
    id: 'deleteKey',
    summary: 'Delete a key, which ends its tokens at once',
    method: 'DELETE',
    path: '/v1/keys/:id',
    roles: ADMINS,
    input: keySchemas.one,
    run: (admin, input) => admin.keys.delete(input),
  }),
  route({
    id: 'listTokens',
    summary: 'List the unexpired tokens that were issued or revoked here',
    method: 'GET',
    path: '/v1/tokens',
    roles: ANY_KEY,
    input: tokenSchemas.list,
    result: v.array(tokenSchemas.result),
    run: (admin, input) => admin.tokens.list(input),
  }),
  route({
    id: 'createToken',
    summary: 'Issue a token',
    method: 'POST',
    path: '/v1/tokens',
    roles: ANY_KEY,
    input: tokenSchemas.create,
    result: tokenSchemas.created,
    run: (admin, input, { role, keyId }) =>
      admin.tokens.create(input, role === 'backend' ? keyId : undefined),
  }),
  route({
    id: 'revokeToken',
    summary: 'Revoke a token, and end its sessions',
    method: 'POST',
    path: '/v1/tokens/revoke',
    roles: ANY_KEY,
    input: tokenSchemas.revoke,
    run: (admin, input) => admin.tokens.revoke(input),
  }),
  route({
    id: 'listGrants',
    summary: 'List the devices that users have chosen',
    method: 'GET',
    path: '/v1/grants',
    roles: ANY_KEY,
    input: grantSchemas.list,
    result: v.array(grantSchemas.result),
    run: (admin, input) => admin.grants.list(input),
  }),
  route({
    id: 'deleteGrant',
    summary: 'Withdraw a grant, and disconnect whoever is using it',
    method: 'DELETE',
    path: '/v1/grants/:id',
    roles: ANY_KEY,
    input: grantSchemas.one,
    run: (admin, input) => admin.grants.delete(input),
  }),
  route({
    id: 'listSessions',
    summary: 'List live client sessions',
    method: 'GET',
    path: '/v1/sessions',
    roles: ANY_KEY,
    input: sessionSchemas.list,
    result: v.array(sessionSchemas.result),
    run: (admin, input) => admin.sessions.list(input),
  }),
  route({
    id: 'endSession',
    summary: 'End a client session. Its token stays valid',
    method: 'DELETE',
    path: '/v1/sessions/:id',
    roles: ANY_KEY,
    input: sessionSchemas.one,
    run: (admin, input) => admin.sessions.end(input),
  }),
  route({
    id: 'listBonds',
    summary: "List the bonds of this gateway's adapter",
    method: 'GET',
    path: '/v1/bonds',
    roles: OPERATOR,
    input: bondSchemas.list,
    result: v.array(bondSchemas.result),
    run: (admin) => admin.bonds.list(),
  }),
  route({
    id: 'deleteBond',
    summary: 'Remove a bond, and disconnect its device',
    method: 'DELETE',
    path: '/v1/bonds/:address',
    roles: OPERATOR,
    input: bondSchemas.one,
    run: (admin, input) => admin.bonds.delete(input),
  }),
  route({
    id: 'listLabels',
    summary: 'List device labels',
    method: 'GET',
    path: '/v1/labels',
    roles: OPERATOR,
    input: labelSchemas.list,
    result: v.array(labelSchemas.result),
    run: (admin) => admin.labels.list(),
  }),
  route({
    id: 'setLabel',
    summary: 'Give a device a label, which choosers show',
    method: 'PUT',
    path: '/v1/labels/:address',
    roles: OPERATOR,
    input: labelSchemas.set,
    result: labelSchemas.result,
    run: (admin, input) => admin.labels.set(input),
  }),
  route({
    id: 'deleteLabel',
    summary: 'Remove a label',
    method: 'DELETE',
    path: '/v1/labels/:address',
    roles: OPERATOR,
    input: labelSchemas.one,
    run: (admin, input) => admin.labels.delete(input),
  }),
  route({
    id: 'listAudit',
    summary: 'List audit events, newest first',
    method: 'GET',
    path: '/v1/audit',
    roles: ANY_KEY,
    input: auditSchemas.list,
    result: v.array(auditSchemas.result),
    run: (admin, input) => admin.audit.list(input),
  }),
];
