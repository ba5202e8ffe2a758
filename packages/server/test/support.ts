import { createHmac } from 'node:crypto';
import { openAdmin } from '@gattway/server/admin';
import { onTestFinished } from 'vitest';
import { outcome, RawClient } from '../../../e2e/support/raw-client.ts';

export { outcome, RawClient } from '../../../e2e/support/raw-client.ts';
export { scratchDirectory, startStack } from '../../../e2e/support/stack.ts';

export const MONITOR = { name: 'Heart Rate Monitor', address: 'c0:47:57:00:00:01' };

/** 'accepted', or the reason for which a hello with this token is refused. */
export const tryToken = (stack, token, options = {}) => outcome(RawClient.start(stack.url, token, options));

export const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;

/** A JWT made as the docs describe, with none of the product's code. */
export function jwt({ id, key }, claims = {}, header = {}) {
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const signed = `${part({ alg: 'HS256', typ: 'JWT', kid: id, ...header })}.${part({ exp: inSeconds(600), ...claims })}`;
  return `${signed}.${createHmac('sha256', key).update(signed).digest('base64url')}`;
}

export const signingKey = (stack, tenant = 'acme') => stack.admin.keys.create({ tenant, kind: 'signing' });

/** An admin on a database connection of its own, as a command has. */
export async function outsideAdmin(dataDir) {
  const { admin, close } = await openAdmin(dataDir);
  onTestFinished(close);
  return admin;
}

/** Calls the admin API: `await api('POST /v1/tokens', { ttl: '5m' })`. */
export function apiClient(stack, key) {
  return async (line, body = undefined) => {
    const [method, path] = line.split(' ');
    const headers = { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }) };
    const response = await fetch(stack.url + path, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return { status: response.status, body: isJson ? JSON.parse(text) : text };
  };
}

export function recordingLog() {
  const lines = [];
  const record = (details, message) =>
    lines.push(`${message} ${JSON.stringify(details)} ${details.err ?? ''}`);
  return { lines, debug: record, info: record, warn: record, error: record };
}

export const auditEvent = (fields = {}) => ({
  at: Date.now(),
  action: 'connect',
  tenantId: 't',
  tenantName: 'acme',
  tokenId: 'k',
  origin: '',
  session: 's',
  address: MONITOR.address,
  ...fields,
});
