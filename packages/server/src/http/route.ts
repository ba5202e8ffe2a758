import type { Admin } from '@gattway/accounts';
import type { Cursor } from '@gattway/accounts/cursors';
import * as v from 'valibot';
import type { Budget } from './budgets.ts';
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
  /** For a listing. */
  cursor?: Cursor;
  /** Left out where the method says which it is. */
  budget?: Budget;
  run(admin: Admin, input: v.InferInput<Input>, caller: Caller): Promise<unknown>;
}

export function hasBody({ method }: Route): boolean {
  return method !== 'GET' && method !== 'DELETE';
}

export function budgetOf({ method, budget }: Route): Budget {
  return budget ?? (method === 'GET' ? 'reading' : method === 'DELETE' ? 'revoking' : 'writing');
}

export function successStatus({ method, result }: Route): number {
  if (!result) return 204;
  return method === 'POST' ? 201 : 200;
}

/** Checks that `run` takes what `input` describes. */
export function route<Input extends InputSchema>(declared: Route<Input>): Route {
  return declared;
}

export const OPERATOR: Role[] = ['operator'];
export const ADMINS: Role[] = ['operator', 'admin'];
export const ANY_KEY: Role[] = [...ADMINS, 'backend'];
