// A cursor is made of the last entry's own fields, so it holds when that entry has been deleted.

/** How a listing goes on from one page to the next. */
export interface Cursor<Entry = never> {
  /** The field of the input that takes the cursor. */
  field: 'before' | 'after';
  of(this: void, entry: Entry): string;
  /** Left out where a listing is whole unless a limit is asked for. */
  defaultLimit?: number;
  /** Its entries come from running gateways, which would answer in full for each page. */
  isLive?: boolean;
}

export const DEFAULT_LIMIT = 1000;

type Having<Field extends string> = Record<Field, string>;

function ascending<Field extends string>(...fields: Field[]): Cursor<Having<Field>> {
  return { field: 'after', of: (entry) => fields.map((field) => entry[field]).join(',') };
}

function newestFirst<Field extends string>(...fields: Field[]): Cursor<Having<Field>> {
  return { ...ascending(...fields), field: 'before', defaultLimit: DEFAULT_LIMIT };
}

export const CURSORS = {
  tokens: newestFirst('createdAt', 'id'),
  grants: newestFirst('grantedAt', 'id'),
  audit: newestFirst('id'),
  tenants: ascending('name'),
  keys: ascending('createdAt', 'id'),
  labels: ascending('address'),
  members: ascending('name', 'id'),
  apps: ascending('name', 'id'),
  gateways: { ...ascending('name'), defaultLimit: DEFAULT_LIMIT, isLive: true },
  satellites: { ...ascending('name'), isLive: true },
  sessions: { ...ascending('startedAt', 'id'), isLive: true },
  devices: { ...ascending('address'), isLive: true },
};

/** The cursor of the next page, if this page is full. */
export function nextCursor<Entry>(
  cursor: Cursor<Entry>,
  page: Entry[],
  limit = cursor.defaultLimit ?? Infinity,
): string | undefined {
  return page.length >= limit ? cursor.of(page.at(-1) as Entry) : undefined;
}
