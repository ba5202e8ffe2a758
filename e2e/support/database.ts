import { randomBytes } from 'node:crypto';
import { inject } from 'vitest';

/** The URL of an empty PostgreSQL database under `npm run test:cluster`. Otherwise nothing, which means SQLite. */
export async function newDatabase() {
  const server = inject('postgres');
  if (!server) return undefined;
  const { default: pg } = await import('pg');
  const name = `test_${randomBytes(6).toString('hex')}`;
  const client = new pg.Client(server);
  await client.connect();
  await client.query(`create database ${name}`).finally(() => client.end());
  return new URL(name, server).href;
}
