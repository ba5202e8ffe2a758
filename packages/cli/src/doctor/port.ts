import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { createServer } from 'node:net';
import { Check, type Finding } from '@gattway/radio/doctor';
import { addressToBind, DEFAULT_PORT } from '@gattway/server/listening';
import * as v from 'valibot';
import type { ServeFlags } from '../flags.ts';

const ANSWER_MS = 3000;
const MAX_ANSWER_LENGTH = 4096;
const LOOPBACK_OF: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

const gatewayHealth = v.object({
  status: v.literal('ok'),
  radio: v.string(),
  uplink: v.optional(v.boolean()),
});
type Health = v.InferOutput<typeof gatewayHealth>;

/** `running` is what the gateway that holds the port, if one does, says of itself. */
export async function examinePort(flags: ServeFlags): Promise<{ finding: Finding; running?: Health }> {
  const check = new Check('port');
  const { port = DEFAULT_PORT } = flags;
  const host = addressToBind(flags.host);
  const address = `${flags.host}:${port}`;
  const fail = (message: string, fix: string): { finding: Finding } => ({
    finding: check.fail(message, fix),
  });
  try {
    const server = createServer((socket) => socket.destroy());
    await once(server.listen(port, host), 'listening');
    await once(server.close(), 'close');
    return { finding: check.ok(port === 0 ? 'A free port will be picked.' : `${address} is free.`) };
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EACCES')
      return fail(`No permission to listen on ${address}.`, 'Choose a --port above 1023.');
    if (code !== 'EADDRINUSE') {
      return fail(`Cannot listen on ${address} (${code}).`, "Give --host one of this machine's addresses.");
    }
  }
  const running = await askGateway(flags.host, port);
  if (running) return { finding: check.ok(`${address} is held by a running gateway.`), running };
  return fail(
    `${address} is held by another program.`,
    `Choose another --port, or stop the program that \`sudo ss -ltnp sport = :${port}\` names.`,
  );
}

export function examineRunningGateway({ radio, uplink }: Health, hasOnlySatellites: boolean): Finding {
  const check = new Check('gateway');
  const fix = 'Its log says why: `journalctl -u gattway`.';
  if (radio !== 'ready' && !hasOnlySatellites)
    return check.fail(`It is running, but its radio is ${radio}.`, fix);
  if (uplink === false) return check.fail('It is running, but has not joined its hub.', fix);
  if (radio !== 'ready') {
    return check.warn(
      'It is running, but has no radio until a satellite joins.',
      'Start one. `gattway satellite add NAME` gives its key.',
    );
  }
  return check.ok(`It is running, and its radio is ready.${uplink ? ' It has joined its hub.' : ''}`);
}

/** What the gateway that listens on `host` says of itself, if there is one. */
export async function askGateway(host: string, port: number): Promise<Health | undefined> {
  const bound = addressToBind(host);
  const near = LOOPBACK_OF[bound] ?? bound;
  return (await askHealth(http, near, port)) ?? (await askHealth(https, near, port));
}

async function askHealth(
  client: Pick<typeof https, 'get'>,
  host: string,
  port: number,
): Promise<Health | undefined> {
  try {
    // Nothing secret is sent, and a gateway's certificate is not for this address.
    const options = { host, port, path: '/healthz', agent: false, rejectUnauthorized: false };
    const request = client.get({ ...options, signal: AbortSignal.timeout(ANSWER_MS) });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    let body = '';
    for await (const chunk of response) {
      body += String(chunk);
      if (body.length > MAX_ANSWER_LENGTH) return undefined;
    }
    return v.parse(gatewayHealth, JSON.parse(body));
  } catch {
    return undefined;
  }
}
