// The thread that runs SQLite. It is JavaScript because Node starts it with no loader, from source too.
// It never waits for a lock: a request fails at once, and sqlite-thread.ts tries again.
/* eslint-disable @typescript-eslint/no-require-imports -- CommonJS spares the thread a module loader. */
const { statSync } = require('node:fs');
const { parentPort, workerData: path } = require('node:worker_threads');
const Libsql = require('libsql');
const { LRUCache } = require('lru-cache');

/**
 * libsql cannot reset a prepared statement that met a lock, which would keep its connection on an old snapshot.
 * So the lock is always taken first, with `exec`, which leaves nothing behind.
 */
class Connection {
  #database = new Libsql(path);
  #takeLock;
  // A statement holds native memory that the garbage collector does not see, so each is made only once.
  #statements = new LRUCache({ max: 128, memoMethod: (sql) => this.#database.prepare(sql) });

  constructor(takeLock) {
    this.#takeLock = takeLock;
    this.exec('pragma busy_timeout = 0; pragma foreign_keys = on');
  }

  exec(sql) {
    this.#database.exec(sql);
  }

  begin() {
    this.rollback();
    this.exec(this.#takeLock);
  }

  /** SQLite rolls back by itself after some errors, and what follows must not then be committed alone. */
  query(sql, parameters) {
    if (!this.#database.inTransaction) throw new Error('The transaction has been rolled back.');
    const statement = this.#statements.memo(sql);
    if (statement.reader) return { rows: statement.all(parameters) };
    return { rows: [], numAffectedRows: BigInt(statement.run(parameters).changes) };
  }

  rollback() {
    if (this.#database.inTransaction) this.exec('rollback');
  }

  queryAlone(sql, parameters) {
    try {
      this.begin();
      const result = this.query(sql, parameters);
      this.exec('commit');
      return result;
    } finally {
      this.rollback();
    }
  }
}

const reader = new Connection('begin; select 1 from sqlite_master limit 1');
const writer = new Connection('begin immediate');
const { ino } = statSync(path);

const STEPS = {
  read: (sql, parameters) => reader.queryAlone(sql, parameters),
  write: (sql, parameters) => writer.queryAlone(sql, parameters),
  begin: () => writer.begin(),
  query: (sql, parameters) => writer.query(sql, parameters),
  exec: (sql) => writer.exec(sql),
  rollback: () => writer.rollback(),
};

/** SQLite would go on with the old file, and never see what commands write to the new one. */
function checkFile() {
  if (statSync(path, { throwIfNoEntry: false })?.ino === ino) return;
  throw Object.assign(new Error('its file has been deleted or replaced. Restart the server.'), {
    code: 'SQLITE_CANTOPEN',
  });
}

parentPort.on('message', ({ id, step, sql, parameters }) => {
  if (step === 'close') return parentPort.close();
  try {
    if (step !== 'rollback') checkFile();
    parentPort.postMessage({ id, result: STEPS[step](sql, parameters) });
  } catch ({ message, code }) {
    parentPort.postMessage({ id, error: { message, code } });
  }
});
