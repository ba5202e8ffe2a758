import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { chmod, open, readdir, rm } from 'node:fs/promises';
import { createServer, request, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import {
  newId,
  FILE_PREFIX,
  prepareDataDir,
  LOCAL_GATEWAY,
  type Live,
  type Operation,
  type ParamsOf,
  type ResultOf,
} from '@gattway/accounts';

// Each running server answers for its `Live` on a Unix socket in the data directory. Whoever can open
// that can read the store too, so it needs no key; and sessions need never be written to the disk.

const SUFFIX = '.sock';
const DEADLINE_MS = 10_000;
/** A socket's address holds 104 bytes on macOS, and 108 on Linux. */
const MAX_PATH_BYTES = 103;

/** A question without `ask` tells the server to write its audit log. */
interface Question {
  /** A hub whose store is elsewhere may share its data directory with another server. */
  storeId?: string;
  ask?: Parameters<Live['ask']>;
}

/** Returns a function that stops it. */
export async function serveControlSocket(
  dataDir: string,
  storeId: string,
  live: Live,
): Promise<() => Promise<void>> {
  await prepareDataDir(dataDir);
  // Clears away the sockets of servers that were killed.
  await askAll(dataDir, {}).catch(() => undefined);
  const server = createServer((incoming, response) => {
    answer(live, storeId, incoming).then(
      (result) => response.end(JSON.stringify(result === undefined ? [] : [result])),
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

async function answer(live: Live, storeId: string, incoming: IncomingMessage): Promise<unknown> {
  const question = (await json(incoming)) as Question;
  if (question.storeId !== storeId) return undefined;
  return question.ask ? live.ask(...question.ask) : live.flushAudit();
}

/** The servers that are running on a data directory, if any, taken together. */
export function liveServers(dataDir: string, storeId: string): Live {
  return {
    async ask<Name extends Operation>(gatewayId: string, operation: Name, params: ParamsOf<Name>) {
      const answers = await askAll(dataDir, { storeId, ask: [gatewayId, operation, params] });
      // Several gateways may share a data directory, while every node of a hub gives the same answer.
      const isPooled = gatewayId === LOCAL_GATEWAY && Array.isArray(answers[0]);
      return (isPooled ? answers.flat() : (answers.find(Boolean) ?? answers[0])) as
        ResultOf<Name> | undefined;
    },
    flushAudit: async () => void (await askAll(dataDir, { storeId })),
  };
}

async function askAll(dataDir: string, question: Question): Promise<unknown[]> {
  // With its store elsewhere, a command may have no data directory.
  const files = existsSync(dataDir) ? await readdir(dataDir) : [];
  const names = files.filter((name) => name.startsWith(FILE_PREFIX) && name.endsWith(SUFFIX));
  return (await Promise.all(names.map((name) => ask(dataDir, name, question)))).flat();
}

/** One answer, or none if that server has none or is gone. */
async function ask(dataDir: string, name: string, question: Question): Promise<unknown[]> {
  const address = await addressOf(dataDir, name);
  try {
    const signal = AbortSignal.timeout(DEADLINE_MS);
    const asking = request({ socketPath: address.path, method: 'POST', agent: false, signal });
    asking.end(JSON.stringify(question));
    const [response] = (await once(asking, 'response')) as [IncomingMessage];
    return (await json(response)) as unknown[];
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

/** Node silently truncates a long socket path. On Linux, an open directory has a short name. */
async function addressOf(dataDir: string, name: string): Promise<{ path: string; release(): Promise<void> }> {
  const path = join(dataDir, name);
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return { path, release: async () => {} };
  if (process.platform !== 'linux') throw new Error(`The path ${path} is too long for a socket.`);
  const directory = await open(dataDir, 'r');
  return { path: `/proc/self/fd/${directory.fd}/${name}`, release: () => directory.close() };
}
