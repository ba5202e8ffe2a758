import { compete, enterContest, RADIOS } from '../contest.ts';
import { HASHED_NAME, NAME } from '../profile.ts';
import { figure, times } from '../report.ts';

const rounds = ({ delay }) => (delay === 150 ? 1 : 3);
const FASTER = { Faster: ({ tunnel, gattway }) => times(tunnel / gattway) };

export async function connect(rig, report) {
  const entrants = await enterContest(rig);
  const time = async (some, name) =>
    (await compete(some, rounds, (entrant) => entrant.run('connect', name)))('ms');
  const ms = await time(entrants, NAME);
  // The round that warms up is the first connection, which fills the cache.
  const cachedMs = await time(
    entrants.filter(({ radio, delay }) => radio === 'pi4' && delay <= 50),
    HASHED_NAME,
  );

  report.heading('Connect, get a service and four characteristics, and subscribe');
  report.note('In milliseconds, on a device whose table may not be cached.');
  ms.print(report, FASTER);
  report.note('The same on a reconnect to a device with a Database Hash.');
  cachedMs.print(report, FASTER);
  report.headline('Connect and subscribe', ms.at('pi4', 50), 'ms');
  report.headline('The same again, with a Database Hash', cachedMs.at('pi4', 50), 'ms');

  for (const radio of RADIOS) {
    const [ours, theirs] = ['gattway', 'tunnel'].map((contender) => ms.roundTrips(radio, contender));
    report.target(
      `Connect, ${radio}: 2 round trips`,
      `${ours.text} (tunnel ${theirs.text})`,
      ours.isAtMost(2),
    );
  }
  for (const [text, { tunnel, gattway }, least] of [
    ['Connect, unpaced, 50 ms: 2.5× as fast as the tunnel', ms.at('unpaced', 50), 2.5],
    ['Connect, pi4, 0 ms: no slower than the tunnel', ms.at('pi4', 0), 1],
    ['Cached reconnect, pi4, 50 ms: 2.5× as fast as the tunnel', cachedMs.at('pi4', 50), 2.5],
  ]) {
    report.target(text, `${times(tunnel / gattway)} (${figure(gattway)} ms)`, tunnel / gattway >= least);
  }
}
