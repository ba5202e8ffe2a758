import { randomBytes } from 'node:crypto';
import type { ColumnDefinitionBuilder, Kysely } from 'kysely';
import type { Tables } from './tables.ts';

type Migration = (schema: Kysely<Tables>['schema']) => Promise<void>;

const required = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.notNull();
const primary = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.primaryKey();
const ofTenant = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder =>
  column.references('tenants.id').onDelete('cascade');

/** Append only: a released migration never changes. */
const MIGRATIONS: Migration[] = [
  async (schema) => {
    await schema
      .createTable('tenants')
      .addColumn('id', 'text', primary)
      .addColumn('name', 'text', (column) => column.notNull().unique())
      .addColumn('devices', 'text', required)
      .addColumn('exemptions', 'text', required)
      .addColumn('quotas', 'text', required)
      .addColumn('created_at', 'bigint', required)
      .execute();
    await schema
      .createTable('gateways')
      .addColumn('id', 'text', primary)
      .addColumn('name', 'text', (column) => column.notNull().unique())
      .addColumn('key_hash', 'text', (column) => column.notNull().unique())
      .addColumn('grants_revision', 'bigint', required)
      .addColumn('created_at', 'bigint', required)
      .execute();
    await schema
      .createTable('assignments')
      .addColumn('gateway_id', 'text', (column) =>
        column.notNull().references('gateways.id').onDelete('cascade'),
      )
      .addColumn('tenant_id', 'text', (column) => ofTenant(column).notNull())
      .addPrimaryKeyConstraint('assignments_key', ['gateway_id', 'tenant_id'])
      .execute();
    await schema
      .createTable('keys')
      .addColumn('id', 'text', primary)
      .addColumn('tenant_id', 'text', ofTenant)
      .addColumn('kind', 'text', required)
      .addColumn('label', 'text')
      .addColumn('hash', 'text', (column) => column.unique())
      .addColumn('secret', 'text')
      .addColumn('created_at', 'bigint', required)
      .addColumn('expires_at', 'bigint')
      .execute();
    await schema
      .createTable('tokens')
      .addColumn('tenant_id', 'text', (column) => ofTenant(column).notNull())
      .addColumn('id', 'text', required)
      .addColumn('key_id', 'text')
      .addColumn('scope', 'text', required)
      .addColumn('created_at', 'bigint', required)
      .addColumn('expires_at', 'bigint')
      .addColumn('revoked_at', 'bigint')
      .addPrimaryKeyConstraint('tokens_key', ['id', 'tenant_id'])
      .execute();
    await schema
      .createTable('grants')
      .addColumn('id', 'text', primary)
      .addColumn('gateway_id', 'text', (column) => column.notNull().defaultTo('local'))
      .addColumn('tenant_id', 'text', (column) => ofTenant(column).notNull())
      .addColumn('origin', 'text', required)
      .addColumn('holder', 'text', required)
      .addColumn('address', 'text', required)
      .addColumn('content', 'text', required)
      .addColumn('saved_at', 'bigint', required)
      .addUniqueConstraint('grants_owner', ['gateway_id', 'tenant_id', 'origin', 'holder', 'address'])
      .execute();
    await schema
      .createTable('labels')
      .addColumn('address', 'text', primary)
      .addColumn('label', 'text', required)
      .execute();
    // The audit log outlives a tenant, so it holds no reference to one.
    await schema
      .createTable('audit')
      .addColumn('id', 'text', primary)
      .addColumn('at', 'bigint', required)
      .addColumn('tenant_id', 'text', required)
      .addColumn('event', 'text', required)
      .execute();
    for (const [table, column] of [
      ['assignments', 'gateway_id'],
      ['audit', 'id'],
      ['grants', 'saved_at'],
      ['tokens', 'created_at'],
      ['tokens', 'revoked_at'],
    ] as const) {
      await schema.createIndex(`${table}_by_${column}`).on(table).columns(['tenant_id', column]).execute();
    }
  },
  addConsoleTables,
  addBonds,
  addChanges,
  addGatewayPresence,
  addSuspensionsAndRevokedSubjects,
  addBondKeys,
  addFirstGateways,
  addSatellitesAndPins,
  addTokenPurposesAndSatelliteTimes,
];

async function addConsoleTables(schema: Kysely<Tables>['schema']): Promise<void> {
  await schema.alterTable('meta').addColumn('public_url', 'text').execute();
  await schema
    .createTable('members')
    .addColumn('id', 'text', primary)
    .addColumn('tenant_id', 'text', ofTenant)
    .addColumn('name', 'text', required)
    .addColumn('role', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('signed_in_at', 'bigint')
    .addColumn('link_hash', 'text', (column) => column.unique())
    .addColumn('link_expires_at', 'bigint')
    .addColumn('link_made_by', 'text')
    .addUniqueConstraint('members_name', ['tenant_id', 'name'])
    .execute();
  await schema
    .createTable('sign_ins')
    .addColumn('proof_hash', 'text', primary)
    .addColumn('cookie_hash', 'text', required)
    .addColumn('member_id', 'text', (column) => column.notNull().references('members.id').onDelete('cascade'))
    .addColumn('origin', 'text', required)
    .addColumn('used_at', 'bigint', required)
    .execute();
  await schema.createIndex('sign_ins_by_member').on('sign_ins').column('member_id').execute();
  await schema
    .createTable('apps')
    .addColumn('id', 'text', primary)
    .addColumn('tenant_id', 'text', (column) => ofTenant(column).notNull())
    .addColumn('name', 'text', required)
    .addColumn('url', 'text', required)
    .addColumn('scope', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .execute();
  await schema.createIndex('apps_by_tenant').on('apps').column('tenant_id').execute();
}

/** A bond outlives its tenant, which may also be a hub's, so it holds no reference to one. */
async function addBonds(schema: Kysely<Tables>['schema']): Promise<void> {
  await schema
    .createTable('bonds')
    .addColumn('address', 'text', primary)
    .addColumn('tenant_id', 'text', required)
    .addColumn('tenant_name', 'text', required)
    .execute();
}

/** Like the audit log, it outlives a tenant. */
async function addChanges(schema: Kysely<Tables>['schema']): Promise<void> {
  await schema
    .createTable('changes')
    .addColumn('id', 'text', primary)
    .addColumn('at', 'bigint', required)
    .addColumn('tenant_id', 'text', required)
    .addColumn('event', 'text', required)
    .execute();
  await schema.createIndex('changes_by_id').on('changes').columns(['tenant_id', 'id']).execute();
}

async function addGatewayPresence(schema: Kysely<Tables>['schema']): Promise<void> {
  await schema.alterTable('gateways').addColumn('version', 'text').execute();
  await schema.alterTable('gateways').addColumn('last_seen_at', 'bigint').execute();
}

async function addSuspensionsAndRevokedSubjects(schema: Kysely<Tables>['schema']): Promise<void> {
  await schema.alterTable('tenants').addColumn('suspended_at', 'bigint').execute();
  await schema.alterTable('tokens').addColumn('label', 'text').execute();
  await schema.alterTable('tokens').addColumn('used_at', 'bigint').execute();
  await schema
    .createTable('revoked_subjects')
    .addColumn('tenant_id', 'text', (column) => ofTenant(column).notNull())
    .addColumn('subject', 'text', required)
    .addColumn('revoked_at', 'bigint', required)
    .addPrimaryKeyConstraint('revoked_subjects_key', ['tenant_id', 'subject'])
    .execute();
  // With these, a page of a listing is found without sorting the table.
  await schema.createIndex('tokens_in_order').on('tokens').columns(['created_at', 'id']).execute();
  await schema.createIndex('grants_in_order').on('grants').columns(['saved_at', 'id']).execute();
}

async function addBondKeys(schema: Kysely<Tables>['schema']): Promise<void> {
  await schema.alterTable('meta').addColumn('radio_address', 'text').execute();
  await schema
    .createTable('bond_keys')
    .addColumn('address', 'text', primary)
    .addColumn('content', 'text', required)
    .execute();
}

async function addFirstGateways(schema: Kysely<Tables>['schema']): Promise<void> {
  await schema.alterTable('tenants').addColumn('first_gateway_id', 'text').execute();
}

async function addSatellitesAndPins(schema: Kysely<Tables>['schema']): Promise<void> {
  await schema
    .createTable('satellites')
    .addColumn('id', 'text', primary)
    .addColumn('name', 'text', (column) => column.notNull().unique())
    .addColumn('key_hash', 'text', (column) => column.notNull().unique())
    .addColumn('created_at', 'bigint', required)
    .execute();
  await schema
    .createTable('pins')
    .addColumn('address', 'text', primary)
    .addColumn('radio', 'text', required)
    .addColumn('made_by', 'text', required)
    .execute();
}

async function addTokenPurposesAndSatelliteTimes(schema: Kysely<Tables>['schema']): Promise<void> {
  await schema.alterTable('tokens').addColumn('issued_for', 'text').execute();
  await schema.alterTable('satellites').addColumn('last_seen_at', 'bigint').execute();
}

/** Whether migrations are due. Only reads, and throws if a newer release wrote the store. */
export async function needsMigration(db: Kysely<Tables>): Promise<boolean> {
  const tables = await db.introspection.getTables();
  if (!tables.some(({ name }) => name === 'meta')) return true;
  return (await readVersion(db)) < MIGRATIONS.length;
}

/** Runs the due migrations, all or none. Several processes may try at once. */
export async function migrate(db: Kysely<Tables>): Promise<void> {
  await db.schema
    .createTable('meta')
    .ifNotExists()
    .addColumn('id', 'integer', primary)
    .addColumn('version', 'integer', required)
    .addColumn('revision', 'bigint', required)
    .addColumn('grants_revision', 'bigint', required)
    .addColumn('device_id_key', 'text', required)
    .execute();
  await db.transaction().execute(async (transaction) => {
    // Writing first takes the lock, so the version read next cannot change.
    await transaction
      .insertInto('meta')
      .values({
        id: 1,
        version: 0,
        revision: 0,
        grants_revision: 0,
        device_id_key: randomBytes(32).toString('hex'),
      })
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ id: 1 }))
      .execute();
    for (const migration of MIGRATIONS.slice(await readVersion(transaction))) {
      await migration(transaction.schema);
    }
    await transaction.updateTable('meta').set({ version: MIGRATIONS.length }).execute();
  });
}

async function readVersion(db: Kysely<Tables>): Promise<number> {
  const { version = 0 } = (await db.selectFrom('meta').select('version').executeTakeFirst()) ?? {};
  if (version > MIGRATIONS.length) {
    throw new Error(
      `it was written by a newer Gattway (store version ${version}; this release reads up to ` +
        `${MIGRATIONS.length}). It has not been changed. Upgrade Gattway to use it.`,
    );
  }
  return version;
}
