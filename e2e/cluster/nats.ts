import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram, freePort, startDaemon } from './daemon.ts';

/** A nats-server on loopback, which asks for a password. `settings` are its `permissions` and `max_payload`. */
export async function startNats(settings = {}) {
  const port = await freePort();
  const program = findProgram('nats-server', ['/usr/sbin'], 'nats-server');
  let directory, stop;

  function configure({ permissions, ...rest }) {
    const authorization = { users: [{ user: 'hub', password: 'p@ss', permissions }] };
    const config = { host: '127.0.0.1', port, authorization, ...rest };
    return writeFile(join(directory, 'nats.conf'), JSON.stringify(config, undefined, 2));
  }
  const nats = {
    url: `nats://hub:p%40ss@127.0.0.1:${port}`,
    async start() {
      directory = await mkdtemp(join(tmpdir(), 'gattway-nats-'));
      await configure(settings);
      stop = await startDaemon(program, ['--config', join(directory, 'nats.conf')], /Server is ready/);
    },
    /** Changes the settings of the running server, whose clients stay connected. */
    async reload(changed) {
      await configure((settings = changed));
      void stop('SIGHUP');
    },
    kill: () => stop('SIGKILL').then(() => rm(directory, { recursive: true, force: true })),
  };
  await nats.start();
  return nats;
}
