import { airTimeLimit } from 'gattway/simulator';
import { compete, enterContest } from '../contest.ts';
import { figure, percent, times } from '../report.ts';
import { takeWrites } from './writes.ts';

const PROFILES = ['pi3', 'pi4', 'dongle'];
const VALUE_BYTES = 244;
const SECONDS = { writes: 2.5, notifications: 1.5, short: 0.5 };
/** The tunnel's rate of writes is steady from the first. */
const TUNNEL_LOOP_MS = 750;
const LOOP_MS = 10_000;

const limitOf = (profile) => airTimeLimit(profile, { valueBytes: VALUE_BYTES });
const kilobits = (valuesASecond) => (valuesASecond * VALUE_BYTES * 8) / 1000;

/** As many values as the air carries in that time. Stock noble keeps a Pi 3's short packets on every radio. */
const countFor = ({ contender, radio }, seconds) =>
  Math.round((seconds * limitOf(contender === 'gattway' ? radio : 'pi3')) / kilobits(1));

export async function throughput(rig, report) {
  const entrants = await enterContest(rig, PROFILES, (radio) => (radio === 'pi4' ? [50, 150] : [50]));
  async function measure(entrant) {
    const count = (work) => countFor(entrant, SECONDS[rig.short ? 'short' : work]);
    const loopMs = entrant.contender === 'tunnel' ? TUNNEL_LOOP_MS : LOOP_MS;
    const written = await takeWrites(
      entrant,
      await entrant.run('write', count('writes'), loopMs, VALUE_BYTES),
    );
    const notified = await entrant.run('sustainedStream', count('notifications'), VALUE_BYTES);
    return { Writes: kilobits(written.sustained), Notifications: kilobits(notified) };
  }
  // The air sets these rates, so they need neither a warm-up nor a second round.
  const standings = await compete(entrants, 1, measure, { warmUp: false });

  report.heading(`Throughput with values of ${VALUE_BYTES} bytes`);
  for (const work of ['Writes', 'Notifications']) {
    const rate = standings(work);
    const share = (radio, delay) => rate.at(radio, delay).gattway / limitOf(radio);
    report.note(`${work}, in kbit/s over the second half of a burst.`);
    rate.print(report, {
      'Air-time limit': (_, radio) => figure(limitOf(radio)),
      'Of that': (_, radio, delay) => percent(share(radio, delay)),
      'Against noble': ({ limit, gattway }) => times(gattway / limit),
    });
    report.headline(`${work} of ${VALUE_BYTES} bytes`, rate.at('pi4', 50), 'kbit/s');

    for (const { radio, delay } of entrants.filter(({ contender }) => contender === 'gattway')) {
      const own = share(radio, delay);
      report.target(`${work}, ${radio}, ${delay} ms: 90 % of the air-time limit`, percent(own), own >= 0.9);
    }
    const { limit, gattway } = rate.at('pi4', 50);
    report.target(`${work}, pi4, 50 ms: 2.5× noble alone`, times(gattway / limit), gattway / limit >= 2.5);
  }
}
