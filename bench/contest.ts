import { openPage } from './browser.ts';
import { CONTENDERS, figure } from './report.ts';
import { median, spread } from './statistics.ts';

export const DELAYS = [0, 50, 150];
export const RADIOS = ['unpaced', 'pi4'];

/**
 * The three contenders on one kind of radio, each with a controller of its own and the same devices.
 * An entrant is a contender at one delay. `entrant.run(workload, ...args)` runs one of workloads.ts.
 */
async function enter(rig, page, radio, delays) {
  // Nobody knows whether a Pi honours the short connection events that noble asks for, so noble is spared them.
  const controller = (contender) =>
    rig.controller(radio === 'unpaced' ? {} : { profile: radio, ignoreEventLength: contender !== 'gattway' });
  const entrant = (contender, delay, call, url, controller, relay) => ({
    contender,
    radio,
    delay,
    controller,
    relay,
    short: rig.short,
    async run(workload, ...args) {
      const result = await call('run', url, workload, ...args);
      await controller.call('untilIdle');
      return result;
    },
  });

  async function limit() {
    const [noble, own] = [rig.program('noble'), await controller('limit')];
    await noble('open', own.url);
    return entrant('limit', 0, noble, own.url, own);
  }

  async function remote(contender, start) {
    const own = await controller(contender);
    const { url, token } = await start(own.url);
    const entrants = [];
    for (const delay of delays) {
      const relay = await rig.relay(url, delay);
      await page('open', contender, relay.url, token);
      entrants.push(entrant(contender, delay, page, relay.url, own, relay));
    }
    return entrants;
  }

  const entrants = await Promise.all([
    limit(),
    remote('tunnel', async (radioUrl) => ({ url: await rig.program('noble')('serveTunnel', radioUrl) })),
    remote('gattway', (radioUrl) => rig.gateway(radioUrl)),
  ]);
  return entrants.flat().sort((a, b) => a.delay - b.delay);
}

export async function enterContest(rig, radios = RADIOS, delaysOf = () => DELAYS) {
  const page = await openPage(rig);
  const entrants = [];
  for (const radio of radios) entrants.push(...(await enter(rig, page, radio, delaysOf(radio))));
  return entrants;
}

/**
 * Runs `measure(entrant)`, which gives an object of figures, for each entrant in turn and round after
 * round, so that noise meets them all alike. Every other round goes backwards. First each contender
 * runs once at no delay, uncounted, to warm its compilers.
 */
export async function compete(entrants, rounds, measure, { warmUp = true } = {}) {
  const roundsOf = (entrant) => (entrant.short ? 1 : typeof rounds === 'function' ? rounds(entrant) : rounds);
  for (const entrant of entrants) if (warmUp && entrant.delay === 0) await measure(entrant);
  const results = new Map(entrants.map((entrant) => [entrant, []]));
  for (let round = 0; round < Math.max(...entrants.map(roundsOf)); round++) {
    for (const entrant of round % 2 ? entrants.toReversed() : entrants) {
      if (round < roundsOf(entrant)) results.get(entrant).push(await measure(entrant));
    }
  }
  return (name) => new Standings(results, name);
}

/** One figure of a contest. */
class Standings {
  #results;
  #name;

  constructor(results, name) {
    this.#results = [...results];
    this.#name = name;
  }

  /** Each contender's median. */
  at(radio, delay) {
    const [limit, tunnel, gattway] = this.#samples(radio, delay).map(median);
    return { limit, tunnel, gattway };
  }

  /** The round trips that a delay adds to a time. A tenth of one is left for the relay's timers and for noise. */
  roundTrips(radio, contender) {
    const longest = DELAYS.at(-1);
    const count = (this.at(radio, longest)[contender] - this.at(radio, 0)[contender]) / longest;
    return { text: count.toFixed(2), isAtMost: (most) => count <= most + 0.1 };
  }

  /** A row for each radio and delay. `columns` maps more titles to functions of `at`'s result. */
  print(report, columns = {}) {
    const rows = this.#results
      .filter(([{ contender }]) => contender === 'gattway')
      .map(([{ radio, delay }]) => [
        radio,
        `${delay} ms`,
        ...this.#samples(radio, delay).map(summary),
        ...Object.values(columns).map((cell) => cell(this.at(radio, delay), radio, delay)),
      ]);
    report.table(['Radio', 'Round trip', ...CONTENDERS, ...Object.keys(columns)], rows);
  }

  #samples(radio, delay) {
    return ['limit', 'tunnel', 'gattway'].map((contender) => {
      const [, results] = this.#results.find(
        ([it]) =>
          it.contender === contender && it.radio === radio && (contender === 'limit' || it.delay === delay),
      );
      return results.map((result) => result[this.#name]);
    });
  }
}

/** The median, and the spread where there is more than one sample. */
export function summary(samples) {
  const middle = figure(median(samples));
  return samples.length > 1 ? `${middle} ±${Math.round(100 * spread(samples))}%` : middle;
}
