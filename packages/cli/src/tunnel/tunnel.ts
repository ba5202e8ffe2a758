import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@gattway/gateway';
import { runChild, type Child } from './child.ts';
import type { Provider } from './providers.ts';

const MAX_OUTPUT_LENGTH = 16_384;
const QUOTED_LINES = 4;

const TIMES = {
  addressMs: 60_000,
  /** The address is used after this long even if the program has not said that it is connected. */
  connectedMs: 5000,
  firstPauseMs: 1000,
  /** A run that lasts this long also resets the pause. */
  longestPauseMs: 60_000,
};

export interface TunnelOptions {
  port: number;
  log: Logger;
  /** Called when a restart has given another address. */
  onMove(url: string): Promise<void>;
  times?: Partial<typeof TIMES>;
}

/** Keeps a tunnel program running. */
export class Tunnel {
  readonly #provider: Provider;
  readonly #options: TunnelOptions;
  readonly #times: typeof TIMES;
  readonly #closing = new AbortController();
  #child: Child | undefined;
  #output = '';

  constructor(provider: Provider, options: TunnelOptions) {
    this.#provider = provider;
    this.#options = options;
    this.#times = { ...TIMES, ...options.times };
  }

  /** Resolves with the address. Only a tunnel that has once worked is restarted. */
  async open(): Promise<string> {
    const url = await this.#start();
    void this.#supervise(url);
    return url;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#child?.stop();
  }

  async #supervise(url: string): Promise<void> {
    const { signal } = this.#closing;
    const { log } = this.#options;
    const { firstPauseMs, longestPauseMs } = this.#times;
    let failure: string | undefined;
    for (let pauseMs = firstPauseMs; ; pauseMs = Math.min(2 * pauseMs, longestPauseMs)) {
      const since = performance.now();
      const cause = failure ?? this.#quote(await this.#child?.ended.catch(() => 'failed'));
      if (signal.aborted) return;
      if (performance.now() - since >= longestPauseMs) pauseMs = firstPauseMs;
      log.warn({ cause, pauseMs }, 'The tunnel is down, and will be started again');
      let latest: string;
      try {
        await sleep(pauseMs, undefined, { signal });
        latest = await this.#start();
        failure = undefined;
      } catch (error) {
        failure = (error as Error).message;
        continue;
      }
      if (signal.aborted) return;
      log.warn({ url: latest }, 'The tunnel is up again');
      if (latest === url) continue;
      url = latest;
      await this.#options
        .onMove(url)
        .catch((err: unknown) => log.error({ err }, 'Cannot use the new address'));
    }
  }

  async #start(): Promise<string> {
    this.#closing.signal.throwIfAborted();
    const provider = this.#provider;
    const { addressMs, connectedMs } = this.#times;
    const timers: NodeJS.Timeout[] = [];
    let url: string | undefined;
    let isWaiting = true;
    this.#output = '';
    try {
      return await new Promise<string>((resolve, reject) => {
        const fail = (what: string): void => reject(new Error(this.#quote(what)));
        timers.push(setTimeout(fail, addressMs, `gave no address in ${addressMs / 1000} s`));
        this.#child = runChild(provider.program, provider.args(this.#options.port), (text) => {
          const output = this.#output + text;
          this.#output = output.slice(-MAX_OUTPUT_LENGTH);
          if (!isWaiting) return;
          for (const [pattern, explanation] of provider.refusals) {
            const match = pattern.exec(output);
            if (match) return reject(new Error(match[0].replace(pattern, explanation)));
          }
          if (!url && (url = provider.address.exec(output)?.[1]))
            timers.push(setTimeout(resolve, connectedMs, url));
          if (url && (provider.connected?.test(output) ?? true)) resolve(url);
        });
        this.#child.ended.then(fail, (error: Error) => reject(cannotRun(provider, error)));
      });
    } catch (error) {
      await this.#child?.stop();
      throw error;
    } finally {
      isWaiting = false;
      timers.forEach(clearTimeout);
    }
  }

  #quote(what = 'ended'): string {
    const lines = this.#output.split(/[\r\n]+/).filter((line) => line.trim());
    const last = lines.slice(-QUOTED_LINES).map((line) => `\n  ${line}`);
    return `${this.#provider.program} ${what}.${last.length > 0 ? ` It said:${last.join('')}` : ''}`;
  }
}

function cannotRun({ program, installUrl }: Provider, cause: NodeJS.ErrnoException): Error {
  const message =
    cause.code === 'ENOENT'
      ? `The tunnel needs ${program}, which is not on the PATH. Install it from ${installUrl}`
      : `Cannot run ${program}: ${cause.message}.`;
  return new Error(message, { cause });
}
