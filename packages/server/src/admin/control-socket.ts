import { once } from 'node:events';
import { chmod, open, readdir, rm } from 'node:fs/promises';
import { createServer, request, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { newId } from '../secrets.ts';
import { FILE_PREFIX } from '../store/data-directory.ts';
import type { Live } from './live.ts';
import type { SessionRecord } from './sessions.ts';

// Each running server answers for its `Live` on a Unix socket in the data directory. Whoever can open
// that can read the store too, so it needs no key; and sessions need never be written to the disk.

const SUFFIX = '.sock';
const DEADLINE_MS = 5000;
/** A socket's address holds 104 bytes on macOS, and 108 on Linux. */
const MAX_PATH_BYTES = 103;

/** Returns a function that stops it. */
export async function serveControlSocket(dataDir: string, live: Live): Promise<() => Promise<void>> {
  // Clears away the sockets of servers that were killed.
  await askAll(dataDir, '/').catch(() => undefined);
  const server = createServer((incoming, response) => {
    answer(live, incoming.url ?? '').then(
      (result) => response.end(JSON.stringify(result ?? null)),
      () => response.destroy(),
    );
  });
  const address = await addressOf(dataDir, FILE_PREFIX + newId().slice(0, 8) + SUFFIX);
  const stop = async (): Promise<void> => {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
    await address.release();
  };
  try {
    await once(server.listen(address.path), 'listening');
    await chmod(address.path, 0o600);
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}

async function answer(live: Live, url: string): Promise<unknown> {
  const [, operation, id = ''] = url.split('/');
  if (operation === 'sessions') return live.sessions();
  if (operation === 'end') return live.endSession(decodeURIComponent(id));
  if (operation === 'flush') return live.flushAudit();
}

/** The servers that are running on a data directory, if any, taken together. */
export function liveServers(dataDir: string): Live {
  return {
    sessions: async () => (await askAll(dataDir, '/sessions')).flat() as SessionRecord[],
    endSession: async (id) => void (await askAll(dataDir, `/end/${encodeURIComponent(id)}`)),
    flushAudit: async () => void (await askAll(dataDir, '/flush')),
  };
}

async function askAll(dataDir: string, path: string): Promise<unknown[]> {
  const names = (await readdir(dataDir)).filter(
    (name) => name.startsWith(FILE_PREFIX) && name.endsWith(SUFFIX),
  );
  return (await Promise.all(names.map((name) => ask(dataDir, name, path)))).flat();
}

/** One answer, or none if that server is gone. */
async function ask(dataDir: string, name: string, path: string): Promise<unknown[]> {
  const address = await addressOf(dataDir, name);
  try {
    const signal = AbortSignal.timeout(DEADLINE_MS);
    const asking = request({ socketPath: address.path, path, method: 'POST', agent: false, signal }).end();
    const [response] = (await once(asking, 'response')) as [IncomingMessage];
    return [await json(response)];
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code !== 'ECONNREFUSED' && code !== 'ENOENT') {
      throw new Error(`The server behind ${join(dataDir, name)} does not answer: ${message}`, { cause });
    }
    await rm(join(dataDir, name), { force: true });
    return [];
  } finally {
    await address.release();
  }
}

/** Node cuts a long address short without a word. On Linux, an open directory has a short name. */
async function addressOf(dataDir: string, name: string): Promise<{ path: string; release(): Promise<void> }> {
  const path = join(dataDir, name);
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return { path, release: async () => {} };
  if (process.platform !== 'linux') throw new Error(`The path ${path} is too long for a socket.`);
  const directory = await open(dataDir, 'r');
  return { path: `/proc/self/fd/${directory.fd}/${name}`, release: () => directory.close() };
}
