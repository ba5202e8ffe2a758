/** A query's list of values stays well within what SQLite and PostgreSQL take. */
const VALUES_PER_QUERY = 500;

export function* batchesOf<Item>(items: Item[], size = VALUES_PER_QUERY): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
