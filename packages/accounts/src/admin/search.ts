// Entries are matched here and not in SQL: the stores fold case differently, and hold most fields as JSON.
import * as v from 'valibot';
import type { Cursor } from '../cursors.ts';
import { text } from '../fields.ts';
import type { Store } from '../store/store.ts';
import type { Database } from '../store/tables.ts';
import { AdminError } from './errors.ts';

/** The entries that are read before other queries get a turn. */
const SLICE = 500;
const DEADLINE_MS = 15_000;
const MAX_AT_ONCE = 4;
/** Ids are random, so a shorter start would match by chance. */
const MIN_ID_START = 6;

export const searchFilter = {
  search: v.optional(v.pipe(text(256), v.description('Text that a field contains, in any case.'))),
};

export interface Searchable {
  /** Found by any part. */
  texts: (string | undefined)[];
  /** Found whole, or by their start. */
  ids: (string | undefined)[];
}

/** A grant's user has a subject, which is a text, or a browser's hash, which is an id. */
export function partsOfUser(user: string): { subject?: string; browser?: string } {
  const [, subject, browser] = /^(?:extension:)?(?:subject:(.*)|browser:(.*))$/s.exec(user) ?? [];
  return { subject, browser };
}

const folded = (value: string): string => value.normalize('NFKC').toLowerCase();

/** Undefined if there is nothing to search for. */
export function matcher<Entry>(
  search: string | undefined,
  fieldsOf: (entry: Entry) => Searchable,
): ((entry: Entry) => boolean) | undefined {
  const wanted = folded(search ?? '').trim();
  if (!wanted) return undefined;
  const isId = (id: string): boolean =>
    wanted.length < MIN_ID_START ? id === wanted : id.startsWith(wanted);
  return (entry) => {
    const { texts, ids } = fieldsOf(entry);
    return (
      texts.some((each) => each && folded(each).includes(wanted)) || ids.some((id) => id && isId(folded(id)))
    );
  };
}

/** The searches that are running on each database, by tenant. */
const running = new WeakMap<Database, Map<string | undefined, number>>();

interface Search<Entry> {
  tenant: string | undefined;
  limit: number;
  cursor: Cursor<NoInfer<Entry>>;
  matches: ((entry: NoInfer<Entry>) => boolean) | undefined;
  /** Runs the listing, with these fields in place of the caller's. */
  read(this: void, page: { before?: string; limit: number }): Promise<Entry[]>;
}

/** The first entries that match, however far back they are. */
export async function searchListing<Entry>({ db }: Store, search: Search<Entry>): Promise<Entry[]> {
  const { tenant, limit, cursor, matches, read } = search;
  if (!matches) return read({ limit });
  const leave = enter(db, tenant);
  const deadline = performance.now() + DEADLINE_MS;
  const found: Entry[] = [];
  try {
    for (let position = {}; performance.now() < deadline;) {
      const slice = await read({ ...position, limit: SLICE });
      found.push(...slice.filter(matches));
      if (found.length >= limit || slice.length < SLICE) return found.slice(0, limit);
      position = { before: cursor.of(slice.at(-1) as Entry) };
    }
  } finally {
    leave();
  }
  throw new AdminError('Invalid', 'There is too much to search at once. Name a tenant, or a shorter period.');
}

function enter(db: Database, tenant: string | undefined): () => void {
  const counts = running.get(db) ?? new Map<string | undefined, number>();
  running.set(db, counts);
  const others = counts.get(tenant) ?? 0;
  if (others >= MAX_AT_ONCE) {
    throw new AdminError('RateLimited', `${MAX_AT_ONCE} searches are still running. Try again in a moment.`);
  }
  counts.set(tenant, others + 1);
  return () => {
    const left = (counts.get(tenant) ?? 1) - 1;
    if (left > 0) counts.set(tenant, left);
    else counts.delete(tenant);
  };
}
