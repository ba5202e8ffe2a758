import { findProgram, freePort, startDaemon } from './daemon.ts';

/** A nats-server on loopback, which asks for a password. */
export async function startNats() {
  const port = await freePort();
  const program = findProgram('nats-server', ['/usr/sbin'], 'nats-server');
  const args = ['--addr', '127.0.0.1', '--port', String(port), '--user', 'hub', '--pass', 'p@ss'];
  let stop;
  const nats = {
    url: `nats://hub:p%40ss@127.0.0.1:${port}`,
    start: async () => void (stop = await startDaemon(program, args, /Server is ready/)),
    kill: () => stop('SIGKILL'),
  };
  await nats.start();
  return nats;
}
