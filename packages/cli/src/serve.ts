import type { Logger } from '@gattway/gateway';
import type { CommonOptions, ServerOptions, Teardown } from '@gattway/server';
import type { HubFlags, ServeFlags, ServerFlags } from './flags.ts';
import { createRadio } from './create-radio.ts';
import { startServer } from './embedding.ts';
import { runUntilSignal, tend } from './lifetime.ts';
import { createLogger } from './logger.ts';
import { welcomeOperator } from './operator-link.ts';
import { localRadios } from './radio-names.ts';
import { readTls } from './tls.ts';
import { publish, withTunnel } from './tunnel/publish.ts';
import { readUplinkOptions } from './uplink-options.ts';

export async function serve(given: ServeFlags): Promise<void> {
  const flags = withTunnel(given);
  await runUntilSignal(flags, async (teardown, stopping) => {
    const hub = await readUplinkOptions(flags);
    const options = await prepareServer(flags, teardown);
    const server = await startServer({ ...options, hub });
    const { log } = options;
    tend(server, flags, teardown, log);
    await publish(server, flags, { teardown, stopping, log }, (publicUrl) =>
      welcomeOperator({ admin: server.admin, publicUrl }, log),
    );
  });
}

/** Opens the radios, and turns flags into a server's options. */
export async function prepareServer(
  flags: ServerFlags & { radio: string[] },
  teardown: Teardown,
): Promise<ServerOptions & { log: Logger }> {
  const options = await commonOptions(flags);
  const { maxLinks, hciTrace, connectTimeout, connectAirShare, codedPhy, legacyScan } = flags;
  const radio = await createRadio(localRadios(flags.radio), {
    log: options.log,
    maxLinks,
    hciTrace,
    connectTimeoutMs: connectTimeout,
    connectAirShare,
    alwaysBond: flags.alwaysBond,
    codedPhy,
    legacyScan,
  });
  teardown.add(() => radio.close());
  return { ...options, radio, maxSessions: flags.maxSessions, graceMs: flags.grace };
}

export async function commonOptions(flags: HubFlags): Promise<CommonOptions & { log: Logger }> {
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
