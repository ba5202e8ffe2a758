import { X509Certificate } from 'node:crypto';
import { isatty } from 'node:tty';
import type { Logger } from '@gattway/gateway';
import type { Running } from '@gattway/server';
import { Teardown } from '@gattway/server/teardown';
import type { HubFlags } from './flags.ts';
import { remark } from './output.ts';
import { readTls } from './tls.ts';

const STOP_DEADLINE_MS = 10_000;

/** Runs `start`, waits for a signal to stop, and undoes what was started. */
export async function runUntilSignal(
  { tlsCert, isInteractive = [0, 1, 2].some(isatty) }: Partial<HubFlags> & { isInteractive?: boolean },
  start: (teardown: Teardown, stopping: AbortSignal) => Promise<void>,
): Promise<void> {
  const teardown = new Teardown();
  const stopping = new AbortController();
  // Without a certificate to read again, SIGHUP means that the terminal has gone. A service has no terminal: it
  // gets the signal from a reload or a log rotation, and its manager would not start it again.
  const signals = ['SIGINT', 'SIGTERM'];
  // Windows sends these two for Ctrl-Break and for a window that is closing, and never for a reload.
  if (process.platform === 'win32') signals.push('SIGBREAK', 'SIGHUP');
  else if (tlsCert === undefined && isInteractive) signals.push('SIGHUP');
  else process.on('SIGHUP', () => undefined);
  // The handlers stay: npm passes on a Ctrl-C that the terminal has already sent to the whole group.
  const signalled = new Promise<void>((resolve) => {
    for (const signal of signals) process.on(signal, resolve);
  }).then(() => {
    stopping.abort();
    setTimeout(() => {
      remark('error: Stopping took too long.');
      process.exit(1);
    }, STOP_DEADLINE_MS).unref();
  });
  try {
    await start(teardown, stopping.signal);
    await signalled;
  } finally {
    await teardown.run();
  }
}

/** Looks after a server that has started: renews its certificate on SIGHUP, and closes it at the end. */
export function tend(server: Running, flags: HubFlags, teardown: Teardown, log: Logger): void {
  teardown.add(() => server.close());
  // One at a time, so that the files that were read last are the ones in use.
  let renewing = Promise.resolve();
  if (flags.tlsCert !== undefined) {
    process.on('SIGHUP', () => void (renewing = renewing.then(() => renewCertificate(server, flags, log))));
  }
  log.info({ url: server.url, publicUrl: server.publicUrl }, 'Started');
}

async function renewCertificate(server: Running, { tlsCert, tlsKey }: HubFlags, log: Logger): Promise<void> {
  try {
    const tls = await readTls(tlsCert, tlsKey);
    if (!tls) return;
    server.renewTls(tls);
    log.info({ validTo: new X509Certificate(tls.cert).validTo }, 'Read the certificate again');
  } catch (error) {
    log.error({ cause: (error as Error).message }, 'Cannot renew the certificate, so the old one stays');
  }
}
