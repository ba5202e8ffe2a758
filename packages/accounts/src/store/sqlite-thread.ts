import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { QueryResult } from 'kysely';
import { withDeadline } from '../deadline.ts';
import { StoreError } from './store-error.ts';

const RETRY_MS = 10;
const MAX_WAITING = 20_000;

export interface SqliteDeadlines {
  /** How long a request waits for another process's lock. */
  lockMs: number;
  /** How long the thread may take to answer, as on a disk that hangs. */
  answerMs: number;
}

export const SQLITE_DEADLINES: SqliteDeadlines = { lockMs: 5000, answerMs: 60_000 };

/** `read` has a connection of its own. The others share one, and need a turn. See sqlite-worker.cjs. */
export interface Request {
  step: 'read' | 'write' | 'begin' | 'query' | 'exec' | 'rollback';
  sql?: string;
  parameters?: readonly unknown[];
}

interface Answer {
  id: number;
  result?: QueryResult<never>;
  error?: { message: string; code?: string };
}

/** The right to use the writing connection. */
export interface Turn {
  /** Time in the queue counts as time waited for the lock, so a lock fails all its waiters together. */
  since: number;
  end(this: void): void;
}

/** One SQLite file, on a thread of its own. Writers take turns, and reads pass them. */
export class SqliteThread {
  readonly #worker: Worker;
  readonly #deadlines: SqliteDeadlines;
  readonly #pending = new Map<number, (answer: Omit<Answer, 'id'>) => void>();
  #lastId = 0;
  #lastTurn = Promise.resolve();
  #writers = 0;
  #ended: Error | undefined;

  constructor(path: string, deadlines: Partial<SqliteDeadlines> = {}) {
    this.#deadlines = { ...SQLITE_DEADLINES, ...deadlines };
    this.#worker = new Worker(new URL('./sqlite-worker.cjs', import.meta.url), {
      workerData: path,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    });
    this.#worker.on('message', (answer: Answer) => this.#pending.get(answer.id)?.(answer));
    this.#worker.on('error', (error: Error) => (this.#ended = new StoreError('failed', error)));
    this.#worker.on('exit', () => {
      this.#ended ??= new StoreError('failed', new Error('its thread has ended.'));
      for (const settle of this.#pending.values()) settle({ error: this.#ended });
    });
  }

  /** Tries again while another process holds the lock. */
  async request(request: Request, since = performance.now()): Promise<QueryResult<never>> {
    for (;;) {
      try {
        return await this.#send(request);
      } catch (error) {
        const isLocked = error instanceof StoreError && error.fault === 'locked';
        if (!isLocked || performance.now() - since >= this.#deadlines.lockMs) throw error;
        await sleep(RETRY_MS);
      }
    }
  }

  async takeTurn(): Promise<Turn> {
    if (this.#writers >= MAX_WAITING) throw overloaded();
    const [since, previous] = [performance.now(), this.#lastTurn];
    let end!: () => void;
    this.#writers++;
    this.#lastTurn = new Promise<void>((resolve) => (end = resolve)).then(() => void this.#writers--);
    await previous;
    return { since, end };
  }

  async inTurn(request: Request): Promise<QueryResult<never>> {
    const { since, end } = await this.takeTurn();
    return this.request(request, since).finally(end);
  }

  /** Runs SQL outside any transaction. */
  async exec(sql: string): Promise<void> {
    await this.inTurn({ step: 'exec', sql });
  }

  /** Lets waiting writers finish. Only the end of the thread makes libsql let go of the file. */
  async close(): Promise<void> {
    await this.#lastTurn;
    if (this.#ended) return;
    this.#ended = new Error('The store is closed.');
    this.#worker.ref();
    this.#worker.postMessage({ step: 'close' });
    await withDeadline(once(this.#worker, 'exit'), this.#deadlines.answerMs, "The store's thread");
  }

  #send(request: Request): Promise<QueryResult<never>> {
    return new Promise((resolve, reject) => {
      if (this.#ended) throw this.#ended;
      if (this.#pending.size >= MAX_WAITING && request.step === 'read') throw overloaded();
      const id = ++this.#lastId;
      this.#worker.postMessage({ id, ...request });
      const settle = ({ result, error }: Omit<Answer, 'id'>): void => {
        clearTimeout(timer);
        this.#pending.delete(id);
        if (error) reject(errorOf(error));
        else resolve(result ?? { rows: [] });
      };
      // The timer keeps the process alive while an answer is due, so the thread need not.
      const timer = setTimeout(
        () => settle({ error: new StoreError('failed', new Error('its disk does not answer.')) }),
        this.#deadlines.answerMs,
      );
      if (id === 1) this.#worker.unref();
      this.#pending.set(id, settle);
    });
  }
}

function overloaded(): StoreError {
  return new StoreError('failed', new Error('too many queries are waiting.'));
}

function errorOf(error: NonNullable<Answer['error']>): Error {
  if (error instanceof Error) return error;
  const { message, code = '' } = error;
  const cause = Object.assign(new Error(message), { code });
  if (code.startsWith('SQLITE_CONSTRAINT')) return cause;
  if (/^SQLITE_(BUSY|LOCKED)/.test(code)) return new StoreError('locked', cause);
  // A full disk also shows as a failure to grow the log or its index.
  const isFull = /^SQLITE_(FULL|IOERR_(WRITE|SHMSIZE|SHMOPEN))/.test(code);
  return new StoreError(isFull ? 'full' : 'failed', cause);
}
