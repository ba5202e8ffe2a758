import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { batchesOf } from '@gattway/accounts';
import type { Cursor } from '@gattway/accounts/cursors';
import type { FastifyReply } from 'fastify';

/** The entries that are read and encoded before other work gets a turn. */
const SLICE = 100;

export interface Listing {
  cursor: Cursor;
  /** Left out for a whole listing. */
  limit: number | undefined;
  /** Runs the operation, with these fields in place of the caller's. */
  read(page: Record<string, unknown>): Promise<unknown>;
}

/** Answers with one JSON array, and a link to the next page if this one is full. Gives the number of entries. */
export async function sendListing(listing: Listing, reply: FastifyReply): Promise<number> {
  const { cursor, limit = Infinity } = listing;
  const chunks = [Buffer.from('[')];
  let count = 0;
  let last: string | undefined;
  for await (const slice of slicesOf(listing)) {
    chunks.push(Buffer.from((count > 0 ? ',' : '') + JSON.stringify(slice).slice(1, -1)));
    count += slice.length;
    last = cursor.of(slice.at(-1) as never);
    await nextTurn();
  }
  chunks.push(Buffer.from(']'));
  if (count >= limit) {
    const query = new URLSearchParams({ ...(reply.request.query as object), [cursor.field]: last ?? '' });
    // A link of only a query keeps the path that the caller used, whatever a proxy made of it.
    reply.header('link', `<?${query.toString()}>; rel="next"`);
  }
  void reply
    .type('application/json; charset=utf-8')
    .header(
      'content-length',
      chunks.reduce((sum, { length }) => sum + length, 0),
    )
    .send(Readable.from(chunks));
  return count;
}

async function* slicesOf(listing: Listing): AsyncGenerator<unknown[]> {
  const { cursor, limit = Infinity } = listing;
  if (cursor.isLive) {
    yield* batchesOf((await listing.read({})) as unknown[], SLICE);
    return;
  }
  let position = {};
  for (let left = limit; left > 0; left -= SLICE) {
    const slice = (await listing.read({ ...position, limit: Math.min(left, SLICE) })) as unknown[];
    if (slice.length > 0) yield slice;
    if (slice.length < SLICE) return;
    position = { [cursor.field]: cursor.of(slice.at(-1) as never) };
  }
}
