import { sql, type SelectQueryBuilder } from 'kysely';
import * as v from 'valibot';
import { DEFAULT_LIMIT, type Cursor } from '../cursors.ts';
import { name, text } from '../fields.ts';

// What the operations' inputs and results have in common.

/** Confines an operation to one tenant. What belongs to another is then as if it did not exist. */
export const tenantFilter = { tenant: v.optional(name) };

export const subjectFilter = { subject: v.optional(text(256)) };

const count = v.pipe(
  v.union([v.number(), v.string()]),
  v.description('The most entries to return: 1 to 10000.'),
  v.transform(Number),
  v.check((n) => Number.isInteger(n) && n >= 1 && n <= 10_000, 'Expected a number from 1 to 10000'),
);
export const limit = v.optional(count, DEFAULT_LIMIT);

/** A cursor, read as the values of the columns that a listing is ordered by. */
type Position = (string | number)[];
type CursorField = v.OptionalSchema<v.GenericSchema<string, Position | undefined>, undefined>;

function cursor(fields: string, read: (text: string) => Position | undefined): CursorField {
  return v.optional(
    v.pipe(
      text(256),
      v.description(`For the next page: the last entry's ${fields}.`),
      v.transform(read),
      v.check((position) => position !== undefined, `Expected the last entry's ${fields}`),
    ),
  );
}

export const timeCursor = (field: string): CursorField =>
  cursor(`${field}, a comma and its id`, (text) => {
    const [, time = '', id = ''] = /^(\d{4}-[^,]+Z),(.+)$/s.exec(text) ?? [];
    return Number.isNaN(Date.parse(time)) ? undefined : [Date.parse(time), id];
  });

/** The fields of a listing that is whole unless a limit is asked for. */
export const pageBy = (field: string): typeof pageByCreation => ({
  after: cursor(field, (text) => [text]),
  limit: v.optional(count),
});
export const pageByCreation = { after: timeCursor('createdAt'), limit: v.optional(count) };
export const pageByNameAndId = {
  after: cursor('name, a comma and its id', (text) => /^(.+),([^,]+)$/s.exec(text)?.slice(1)),
  limit: v.optional(count),
};

export interface Page {
  after?: Position;
  limit?: number;
}

/** Orders a query by columns that tell its rows apart, and cuts one page from it. */
export function paged(columns: string[], { after, limit }: Page, direction: 'asc' | 'desc' = 'asc') {
  return <DB, Table extends keyof DB, Row>(
    whole: SelectQueryBuilder<DB, Table, Row>,
  ): SelectQueryBuilder<DB, Table, Row> => {
    const refs = columns.map((column) => sql.ref(column));
    let query = refs.reduce((ordered, ref) => ordered.orderBy(ref, direction), whole);
    const beyond = direction === 'asc' ? sql`>` : sql`<`;
    if (after) query = query.where(sql<boolean>`(${sql.join(refs)}) ${beyond} (${sql.join(after)})`);
    return limit === undefined ? query : query.limit(limit);
  };
}

/** Likewise for entries that are not in the store, with the fields of `pageBy`. */
export function pageOf<Entry>(
  entries: Entry[],
  { of }: Cursor<NoInfer<Entry>>,
  { after, limit }: Page,
): Entry[] {
  const last = String(after?.[0] ?? '');
  return entries
    .map((entry) => ({ entry, position: of(entry) }))
    .filter(({ position }) => position > last)
    .sort((a, b) => (a.position < b.position ? -1 : 1))
    .slice(0, limit)
    .map(({ entry }) => entry);
}

export const timestamp = v.pipe(v.string(), v.isoTimestamp());

export function isoTime(ms: number): string {
  return new Date(ms).toISOString();
}

export function optionalIsoTime(ms: number | null): string | undefined {
  return ms === null ? undefined : isoTime(ms);
}
