import type { Logger } from '@gattway/gateway';
import { Teardown, type CommonOptions, type Server, type ServerOptions } from '@gattway/server';
import { pino, destination, stdTimeFunctions } from 'pino';
import type { HubFlags, ServeFlags, ServerFlags } from './commands/servers.ts';
import { createRadio } from './create-radio.ts';
import { startServer } from './embedding.ts';
import { welcomeOperator } from './operator-link.ts';
import { print, remark } from './output.ts';
import { readTls } from './tls.ts';
import { readUplinkOptions } from './uplink-options.ts';

const STOP_DEADLINE_MS = 10_000;
const MAX_UNWRITTEN_LOG_BYTES = 1024 * 1024;

export async function serve(flags: ServeFlags): Promise<void> {
  await runUntilSignal(async (teardown) => {
    const hub = await readUplinkOptions(flags);
    const options = await prepareServer(flags, teardown);
    const server = await listen({ ...options, hub }, teardown);
    announce(server);
    await welcomeOperator(server, options.log);
  });
}

/** Runs `start`, waits for SIGINT or SIGTERM, and undoes what was started. */
export async function runUntilSignal(start: (teardown: Teardown) => Promise<void>): Promise<void> {
  const teardown = new Teardown();
  // The handlers stay: npm passes on a Ctrl-C that the terminal has already sent to the whole group.
  const signalled = new Promise<void>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, resolve);
  }).then(() => {
    setTimeout(() => {
      remark('error: Stopping took too long.');
      process.exit(1);
    }, STOP_DEADLINE_MS).unref();
  });
  try {
    await start(teardown);
    await signalled;
  } finally {
    await teardown.run();
  }
}

/** Opens the radio, and turns flags into a server's options. */
export async function prepareServer(
  flags: ServerFlags & { radio: string },
  teardown: Teardown,
): Promise<ServerOptions> {
  const options = await commonOptions(flags);
  const radio = await createRadio(flags.radio, { log: options.log, maxLinks: flags.maxLinks });
  teardown.add(() => radio.close());
  return { ...options, radio, maxSessions: flags.maxSessions, graceMs: flags.grace };
}

export async function commonOptions(flags: HubFlags): Promise<CommonOptions> {
  const { dataDir, host, port, publicUrl, gattIp } = flags;
  return {
    dataDir,
    host,
    port,
    publicUrl,
    gattIp,
    tls: await readTls(flags.tlsCert, flags.tlsKey),
    log: createLogger(flags.logLevel),
    trustedProxies: flags.trustedProxy,
    auditRetentionMs: flags.auditRetention,
  };
}

export async function listen(options: ServerOptions, teardown: Teardown): Promise<Server> {
  const server = await startServer(options);
  teardown.add(() => server.close());
  options.log?.info({ url: server.url, publicUrl: server.publicUrl }, 'Started');
  return server;
}

export function announce(server: { url: string }): void {
  print(`Listening on ${server.url}`);
}

function createLogger(level: string): Logger {
  const stderr = destination({
    dest: 2,
    sync: true,
    maxLength: MAX_UNWRITTEN_LOG_BYTES,
    retryEAGAIN: () => false,
  });
  // A log on a full disk, or one that nobody reads, must not stop the gateway.
  stderr.on('error', () => {});
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: null, timestamp: stdTimeFunctions.isoTime, formatters }, stderr);
}
