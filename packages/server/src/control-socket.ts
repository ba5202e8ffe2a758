import { timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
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
import { addresses, type ControlAddress } from './control-address.ts';

// Each running server answers for its `Live` on a socket that is reached through the data directory.
// Whoever can reach it can read the store too; and sessions need never be written to the disk.

const KEY_HEADER = 'gattway-key';
const DEADLINE_MS = 10_000;

/** A question without `ask` or `role` tells the server to write its audit log. */
interface Question {
  /** A hub whose store is elsewhere may share its data directory with another server. */
  storeId?: string;
  ask?: Parameters<Live['ask']>;
  role?: true;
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
  const address = await addresses.create(dataDir, FILE_PREFIX + newId().slice(0, 8) + addresses.suffix);
  const { keys } = address;
  const server = createServer((incoming, response) => {
    if (!shows(incoming, keys?.question)) return void response.writeHead(403, { connection: 'close' }).end();
    if (keys) response.setHeader(KEY_HEADER, keys.answer);
    answer(live, storeId, incoming).then(
      (result) => response.end(JSON.stringify(result === undefined ? [] : [result])),
      () => response.destroy(),
    );
  });
  const stop = async (): Promise<void> => {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
    await address.release();
  };
  try {
    await once(server.listen(address.path), 'listening');
    await address.publish();
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}

async function answer(live: Live, storeId: string, incoming: IncomingMessage): Promise<unknown> {
  const question = (await json(incoming)) as Question;
  if (question.storeId !== storeId) return undefined;
  if (question.role) return live.role;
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
    async askRole() {
      const roles = (await askAll(dataDir, { storeId, role: true })) as Live['role'][];
      return roles.includes('gateway') ? 'gateway' : roles[0];
    },
    flushAudit: async () => void (await askAll(dataDir, { storeId })),
  };
}

async function askAll(dataDir: string, question: Question): Promise<unknown[]> {
  // With its store elsewhere, a command may have no data directory.
  const files = existsSync(dataDir) ? await readdir(dataDir) : [];
  const names = files.filter((name) => name.startsWith(FILE_PREFIX) && name.endsWith(addresses.suffix));
  return (await Promise.all(names.map((name) => ask(dataDir, name, question)))).flat();
}

/** One answer, or none if that server has none or is gone. */
async function ask(dataDir: string, name: string, question: Question): Promise<unknown[]> {
  let address: ControlAddress | undefined;
  try {
    address = await addresses.find(dataDir, name);
    const { path: socketPath, keys } = address;
    const signal = AbortSignal.timeout(DEADLINE_MS);
    const asking = request({ socketPath, method: 'POST', agent: false, signal });
    if (keys) asking.setHeader(KEY_HEADER, keys.question);
    asking.end(JSON.stringify(question));
    const [response] = (await once(asking, 'response')) as [IncomingMessage];
    if (shows(response, keys?.answer)) return (await json(response)) as unknown[];
    // The server is gone, and a stranger has taken its pipe's name.
    response.destroy();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code !== 'ECONNREFUSED' && code !== 'ENOENT') {
      throw new Error(`The server behind ${join(dataDir, name)} does not answer: ${message}`, { cause });
    }
  } finally {
    await address?.release();
  }
  await rm(join(dataDir, name), { force: true });
  return [];
}

function shows({ headers }: IncomingMessage, key: string | undefined): boolean {
  if (key === undefined) return true;
  const [shown, wanted] = [Buffer.from(String(headers[KEY_HEADER])), Buffer.from(key)];
  return shown.length === wanted.length && timingSafeEqual(shown, wanted);
}
