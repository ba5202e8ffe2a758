import { compete, enterContest, RADIOS } from '../contest.ts';
import { figure, times } from '../report.ts';

export async function connect(rig, report) {
  const entrants = await enterContest(rig);
  const rounds = ({ delay }) => (delay === 150 ? 3 : 5);
  const ms = (await compete(entrants, rounds, (entrant) => entrant.run('connect')))('ms');

  report.heading('Connect, get a service and four characteristics, and subscribe');
  report.note('In milliseconds.');
  ms.print(report, { Faster: ({ tunnel, gattway }) => times(tunnel / gattway) });

  for (const radio of RADIOS) {
    const [ours, theirs] = ['gattway', 'tunnel'].map((contender) => ms.roundTrips(radio, contender));
    report.target(
      `Connect, ${radio}: 2 round trips`,
      `${ours.text} (tunnel ${theirs.text})`,
      ours.isAtMost(2),
    );
    const { tunnel, gattway } = ms.at(radio, 50);
    report.target(
      `Connect, ${radio}, 50 ms: 2.5× as fast as the tunnel`,
      `${times(tunnel / gattway)} (${figure(gattway)} ms)`,
      tunnel / gattway >= 2.5,
    );
  }
}
