import { setTimeout as sleep } from 'node:timers/promises';
import type { ResultOf } from '@gattway/accounts';
import type { Advertisement, Gateway } from '@gattway/gateway';
import { GattwayError, isBlocklisted, isBlocklistedData } from '@gattway/protocol';
import { LRUCache } from 'lru-cache';
import { sightingOf, type DeviceSurvey, type Heard } from './device-survey.ts';

/** A question is answered within this time, which is less than a hub or a command waits. */
const ANSWER_MS = 3000;
/** The longest advertising interval is 10.24 s. */
const SEARCH_MS = 11_000;
const LOOK_EVERY_MS = 200;
const MAX_JOBS = 8;

type Outcome = ResultOf<'clone'>;

/** Reads devices for an operator. That takes longer than one question may, so the operator asks until it is done. */
export class DeviceCloning {
  readonly #gateway: Gateway;
  readonly #survey: DeviceSurvey;
  readonly #isVisible: (advertisement: Advertisement) => boolean;
  readonly #jobs = new LRUCache<string, Promise<Outcome>>({ max: MAX_JOBS });

  constructor(gateway: Gateway, survey: DeviceSurvey, isVisible: (advertisement: Advertisement) => boolean) {
    this.#gateway = gateway;
    this.#survey = survey;
    this.#isVisible = isVisible;
  }

  /** `job` is the asker's own name for this reading of the device. */
  async ask(job: string, address: string): Promise<Outcome> {
    const outcome = this.#jobs.get(job) ?? this.#clone(address).catch(failure);
    this.#jobs.set(job, outcome);
    const answer = await Promise.race([outcome, sleep(ANSWER_MS, undefined, { ref: false })]);
    if (answer) this.#jobs.delete(job);
    return answer ?? { state: 'reading' };
  }

  async #clone(address: string): Promise<Outcome> {
    const { advertisement, ageMs } = await this.#find(address);
    const sighting = sightingOf({ advertisement: withoutBlocklisted(advertisement), ageMs });
    const table = advertisement.connectable ? await this.#gateway.inspect(advertisement) : { services: [] };
    return { state: 'done', device: { sighting, ...table } };
  }

  async #find(address: string): Promise<Heard> {
    const isWanted = (device: Advertisement): boolean =>
      device.address === address && this.#isVisible(device);
    for (const until = performance.now() + SEARCH_MS; performance.now() < until;) {
      const { state } = this.#gateway.radioStatus;
      if (state !== 'ready') throw new GattwayError('RadioUnavailable', `The gateway's radio is ${state}.`);
      // A device that is held does not advertise. `inspect` refuses it.
      const held = this.#gateway.connectedDevices().find(isWanted);
      if (held) return { advertisement: held, ageMs: 0 };
      const heard = (await this.#survey.look()).find(({ advertisement }) => isWanted(advertisement));
      if (heard) return heard;
      await sleep(LOOK_EVERY_MS);
      if (!this.#survey.isRunning) throw new GattwayError('GatewayStopping', 'The gateway is stopping.');
    }
    throw new GattwayError('ConnectFailed', 'It is not advertising. `gattway device list` shows what is.');
  }
}

function withoutBlocklisted(advertisement: Advertisement): Advertisement {
  const { services, serviceData, manufacturerData } = advertisement;
  return {
    ...advertisement,
    services: services.filter((uuid) => !isBlocklisted(uuid, [])),
    serviceData: serviceData.filter(({ service }) => !isBlocklisted(service, [])),
    manufacturerData: manufacturerData.filter((entry) => !isBlocklistedData(entry)),
  };
}

function failure(error: unknown): Outcome {
  return { state: 'failed', cause: (error as Error).message };
}
