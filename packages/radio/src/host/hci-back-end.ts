import { bringUp } from '../hci/bring-up.ts';
import { Controller } from '../hci/controller.ts';
import type { Bonds } from '../interface.ts';
import type { Settings } from '../options.ts';
import type { BackEnd } from '../recovering-radio.ts';
import { openStream, type H4Source } from '../sources/h4-source.ts';
import { Advertisers } from './advertisers.ts';
import type { HciGroup, HciRadio } from './hci-group.ts';
import { Scheduler } from './scheduler.ts';

/** noble and our own ATT client, on any source of H4. */
export function hciBackEnd(
  source: H4Source,
  settings: Settings,
  group: HciGroup,
  radio: HciRadio,
): BackEnd & { bonds: Bonds } {
  group.radios.add(radio);
  let advertisers: Advertisers | undefined;
  return {
    bonds: group.bonds,
    async start(audience, signal) {
      const controller = new Controller(
        await openStream(source, settings.deadlines.command, signal),
        settings,
      );
      const giveUp = (): void => controller.abandon('The radio was closed.');
      signal.addEventListener('abort', giveUp);
      if (signal.aborted) giveUp();
      try {
        await bringUp(controller);
      } finally {
        signal.removeEventListener('abort', giveUp);
      }
      advertisers ??= new Advertisers(
        settings.deadlines.scanResponse,
        (heard) => audience.emit(group.presentAddresses.hear(heard)),
        group.scanResponses,
      );
      radio.controller = controller;
      radio.scheduler = new Scheduler(controller, advertisers, group, radio, () => audience.size > 0);
      return radio.scheduler;
    },
    async release() {
      group.radios.delete(radio);
      advertisers?.flush();
      source.release?.();
      await settings.trace?.close();
    },
  };
}
