import type { Duplex } from 'node:stream';
import { UnavailableError } from '../errors.ts';
import { bringUp } from '../hci/bring-up.ts';
import { Controller } from '../hci/controller.ts';
import type { Bonds } from '../interface.ts';
import type { Settings } from '../options.ts';
import type { BackEnd } from '../recovering-radio.ts';
import type { H4Source } from '../sources/h4-source.ts';
import { within } from '../waiting.ts';
import { Advertisers } from './advertisers.ts';
import { hostBonds } from './host-bonds.ts';
import { PresentAddresses } from './present-addresses.ts';
import { Scheduler } from './scheduler.ts';

/** noble and our own ATT client, on any source of H4. */
export function hciBackEnd(source: H4Source, settings: Settings): BackEnd & { bonds: Bonds } {
  const addresses = new PresentAddresses(settings.keys);
  let scheduler: Scheduler | undefined;
  let advertisers: Advertisers | undefined;
  return {
    bonds: hostBonds(settings, () => scheduler),
    async start(audience, signal) {
      const controller = new Controller(await openStream(source, settings, signal), settings);
      const giveUp = (): void => controller.abandon('The radio was closed.');
      signal.addEventListener('abort', giveUp);
      if (signal.aborted) giveUp();
      try {
        await bringUp(controller);
      } finally {
        signal.removeEventListener('abort', giveUp);
      }
      advertisers ??= new Advertisers(settings.deadlines.scanResponse, (heard) =>
        audience.emit(addresses.hear(heard)),
      );
      scheduler = new Scheduler(controller, advertisers, addresses, () => audience.size > 0);
      return scheduler;
    },
    async release() {
      advertisers?.flush();
      source.release?.();
      await settings.trace?.close();
    },
  };
}

async function openStream(source: H4Source, { deadlines }: Settings, signal: AbortSignal): Promise<Duplex> {
  const waiting = new AbortController();
  const opening = Promise.resolve(source.open(waiting.signal));
  const stream = await within(deadlines.command, opening, signal);
  if (stream) return stream;
  waiting.abort();
  opening.then((late) => late.destroy()).catch(() => {});
  throw new UnavailableError('The controller cannot be reached in time. Check its address and its power.');
}
