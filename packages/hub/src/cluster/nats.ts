import { connect, ErrorCode, type ConnectionOptions, type NatsConnection, type NatsError } from 'nats';

/**
 * Gives a function that makes one attempt to connect, and throws at once if `urls` cannot be right. That is a
 * comma-separated list of nats:// or tls:// URLs. The first one's credentials hold for all.
 */
export function natsDialler(urls: string): () => Promise<NatsConnection> {
  const servers = urls.split(',').map((url) => {
    const parsed = URL.canParse(url.trim()) ? new URL(url.trim()) : undefined;
    if (parsed?.host && /^(nats|tls):$/.test(parsed.protocol)) return parsed;
    throw new Error('Expected a NATS URL such as nats://HOST:4222 or tls://HOST:4222.');
  });
  const hosts = servers.map(({ host }) => host);
  const options: ConnectionOptions = {
    servers: hosts,
    ...credentialsOf(servers[0] as URL),
    tls: servers.some(({ protocol }) => protocol === 'tls:') ? {} : undefined,
    name: 'gattway',
    noEcho: true,
    timeout: 5000,
    pingInterval: 5000,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    ignoreAuthErrorAbort: true,
  };
  return () =>
    connect(options).catch((cause: Error) => {
      throw new Error(`Cannot connect to NATS at ${hosts.join(', ')}: ${cause.message}`, { cause });
    });
}

/** Whether an attempt failed because NATS refused the credentials. */
export function isLoginRefused({ cause }: Error): boolean {
  return (cause as NatsError | undefined)?.code === ErrorCode.AuthorizationViolation.toString();
}

function credentialsOf({ username, password }: URL): ConnectionOptions {
  if (password) return { user: decodeURIComponent(username), pass: decodeURIComponent(password) };
  return username ? { token: decodeURIComponent(username) } : {};
}
