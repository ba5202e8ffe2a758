import { compete, enterContest, RADIOS } from '../contest.ts';
import { figure, percent, times } from '../report.ts';

const COUNT = { unpaced: 20_000, paced: 240 };
/** The shortest delay that a timer can add. */
const TIMER_MS = 1;

async function measureStream(entrant) {
  const count = COUNT[entrant.radio];
  const bytes = () => entrant.relay?.bytes() ?? 0;
  const before = await bytes();
  const ms = await entrant.run('stream', count);
  return { rate: (1000 * count) / (ms - entrant.delay), bytes: ((await bytes()) - before) / count };
}

export async function notifications(rig, report) {
  const entrants = await enterContest(rig);
  const isQuick = ({ radio, delay }) => radio === 'unpaced' && delay === 0;
  const standings = await compete(entrants, (entrant) => (isQuick(entrant) ? 5 : 2), measureStream);
  const [rate, bytes] = ['rate', 'bytes'].map(standings);
  const loneMs = (await compete(entrants.filter(isQuick), 5, (entrant) => entrant.run('loneValue', 200)))(
    'ms',
  );

  report.heading('Notifications');
  report.note(
    'Values of 20 bytes a second, from the request for a burst to its last event, less the round trip.',
  );
  rate.print(report, {
    Faster: ({ tunnel, gattway }) => times(gattway / tunnel),
    'Of the limit': ({ limit, gattway }) => percent(gattway / limit),
  });
  report.note('Bytes of TCP payload for each value, both ways, with their share of the connect.');
  report.table(
    ['Radio', 'Plain tunnel', 'Gattway'],
    RADIOS.map((radio) => [radio, figure(bytes.at(radio, 0).tunnel), figure(bytes.at(radio, 0).gattway)]),
  );

  const { tunnel, gattway } = rate.at('unpaced', 0);
  report.target(
    'Notifications, unpaced, 0 ms: 1.5× the tunnel',
    times(gattway / tunnel),
    gattway / tunnel >= 1.5,
  );
  const lone = loneMs.at('unpaced', 0);
  report.target(
    `A write and its lone notification: no timer, so within ${TIMER_MS} ms of the tunnel`,
    `${figure(lone.gattway)} ms (tunnel ${figure(lone.tunnel)})`,
    lone.gattway < lone.tunnel + TIMER_MS,
  );
}
