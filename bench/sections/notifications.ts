import { compete, enterContest } from '../contest.ts';
import { figure, percent, times } from '../report.ts';

const COUNT = 20_000;
/** The shortest delay that a timer can add. */
const TIMER_MS = 1;

async function measureStream(entrant) {
  const bytes = () => entrant.relay?.bytes() ?? 0;
  const before = await bytes();
  const ms = await entrant.run('stream', COUNT);
  return { rate: (1000 * COUNT) / (ms - entrant.delay), bytes: ((await bytes()) - before) / COUNT };
}

export async function notifications(rig, report) {
  const entrants = await enterContest(rig, ['unpaced']);
  const isQuick = ({ delay }) => delay === 0;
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
  const size = bytes.at('unpaced', 0);
  report.note(
    `Each value takes ${figure(size.gattway)} bytes of TCP payload, and ${figure(size.tunnel)} through the tunnel.`,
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
