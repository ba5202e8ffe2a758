import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { BluetoothOptions } from '@gattway/polyfill';
import type { Teardown } from '@gattway/server';
import type { Calls, PageSettings } from './calls.ts';
import type { AttachTarget, Caller } from './driver.ts';
import { checkOptions } from './options.ts';
import { SocketRelay } from './socket-relay.ts';

/** The bundle of `page/main.ts`, beside the built code. */
const PAGE_SCRIPT = new URL('testing-page.js', import.meta.url);
/** Well within a test's usual 30 s, so that the page gets to say that it found nothing. */
export const CHOOSE_TIMEOUT_MS = 10_000;

export interface AttachOptions {
  /** Picks the device. It runs in the test's process, whenever the candidates change. */
  choose?: BluetoothOptions['choose'];
  /** Shows the real chooser and scan prompt, which need a user's gesture. */
  chooser?: boolean;
  /** How long `requestDevice()` looks for a device when there is no dialog. Default 10 s. */
  chooseTimeoutMs?: number;
  compat?: BluetoothOptions['compat'];
}

let lastRank = 0;

/** Gives the target's next documents the polyfill, and carries their sockets, until the teardown runs. */
export async function attach(
  target: AttachTarget,
  options: AttachOptions,
  { url, token }: { url: string; token: string },
  teardown: Teardown,
): Promise<void> {
  check(target, options);
  const { choose, chooser, chooseTimeoutMs = CHOOSE_TIMEOUT_MS, compat } = options;
  const settings: PageSettings = {
    binding: `__gattway_${randomUUID().replaceAll('-', '')}`,
    rank: ++lastRank,
    choice: chooser ? 'dialog' : choose ? 'test' : 'first',
    options: { url, token, chooseTimeoutMs, compat },
  };
  const relay = new SocketRelay(url);
  teardown.add(() => relay.stop());
  const callsOf = (caller: Caller): Calls => ({
    begin: () => relay.leave(caller.frame),
    open: (subprotocol, origin) => relay.open(caller, subprotocol, origin),
    send: (socket, frame) => relay.send(socket, frame),
    receive: (socket) => relay.receive(socket),
    close: (socket, code) => relay.close(socket, code),
    choose: (candidates) => choose?.(candidates),
  });

  const script = await readFile(PAGE_SCRIPT, 'utf8');
  const binding = await target.exposeBinding(settings.binding, (caller, name, ...args) =>
    (callsOf(caller)[name as keyof Calls] as (...args: unknown[]) => unknown)(...args),
  );
  teardown.add(() => dispose(binding));
  const content = `((SETTINGS) => {\n${script}\n})(${JSON.stringify(settings)});`;
  const initScript = await target.addInitScript({ content });
  teardown.add(() => dispose(initScript));
}

function check(target: AttachTarget, options: AttachOptions): void {
  if (typeof target?.addInitScript !== 'function' || typeof target.exposeBinding !== 'function') {
    throw new TypeError('attach() takes a Playwright page or browser context.');
  }
  checkOptions('attach()', options, ['choose', 'chooser', 'chooseTimeoutMs', 'compat']);
  const { choose, chooser, chooseTimeoutMs = 1, compat = 'blueapp' } = options;
  if (choose !== undefined && typeof choose !== 'function') throw new TypeError('choose must be a function.');
  if (choose && chooser) throw new TypeError('Give either choose or chooser, not both.');
  if (!Number.isFinite(chooseTimeoutMs) || chooseTimeoutMs <= 0) {
    throw new TypeError('chooseTimeoutMs must be a number above 0.');
  }
  if (compat !== 'blueapp') throw new TypeError("compat can only be 'blueapp'.");
}

/** Older versions of Playwright cannot take anything back, and a closed page has nothing left to take. */
async function dispose(added: unknown): Promise<void> {
  await (added as { dispose?(): Promise<void> } | undefined)?.dispose?.().catch(() => undefined);
}
