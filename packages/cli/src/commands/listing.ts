import { nextCursor, type Cursor } from '@gattway/accounts/cursors';
import type { Admin } from '@gattway/server/admin';
import type { Command, Option } from 'commander';
import { adminAction, type ListOptions } from '../admin-action.ts';
import { option, wholeNumber } from '../options.ts';
import { printList, remark, type Columns } from '../output.ts';

type Filter = Omit<ListOptions, 'json'> & { limit?: number };

export function cursorOption({ field }: Cursor): Option {
  return option(`--${field} <cursor>`, 'go on from an earlier page, which prints its cursor');
}

export function limitOption({ defaultLimit }: Cursor): Option {
  const description = `the most to list (default: ${defaultLimit ?? 'all'})`;
  return option('--limit <count>', description, wholeNumber(1, 10_000));
}

/** Makes the action of a command that prints one page, and says how to get the next. */
export function listAction<Row>(
  cursor: Cursor<NoInfer<Row>>,
  read: (admin: Admin, filter: Filter) => Promise<Row[]>,
  columns: Columns<NoInfer<Row>>,
): (this: Command) => Promise<void> {
  return adminAction<Filter & ListOptions>(async (admin, { json, ...filter }) => {
    const rows = await read(admin, filter);
    printList(rows, json, columns);
    const next = nextCursor(cursor, rows, filter.limit);
    if (next !== undefined) remark(`For the next page, add: --${cursor.field} ${quoted(next)}`);
  });
}

/** A signer chooses its tokens' ids, and the hint may be pasted into a shell. */
function quoted(text: string): string {
  return /^[\w.,:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
