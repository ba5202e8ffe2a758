import { compete, enterContest, RADIOS } from '../contest.ts';
import { figure, times } from '../report.ts';

const isQuick = ({ radio, delay }) => radio === 'unpaced' && delay === 0;

export async function reads(rig, report) {
  const entrants = await enterContest(rig);
  const rounds = (entrant) => (isQuick(entrant) ? 15 : 1);
  const measure = (entrant) => entrant.run('read', isQuick(entrant) ? 500 : 5);
  const ms = (await compete(entrants, rounds, measure))('ms');

  report.heading('Read');
  report.note('Milliseconds for one `readValue()` of 20 bytes.');
  ms.print(report, { Faster: ({ tunnel, gattway }) => times(tunnel / gattway) });

  const { tunnel, gattway } = ms.at('unpaced', 0);
  report.target(
    'Read, unpaced, 0 ms: no slower than the tunnel',
    `${figure(gattway)} ms (tunnel ${figure(tunnel)})`,
    gattway <= tunnel,
  );
  for (const radio of RADIOS) {
    const trips = ms.roundTrips(radio, 'gattway');
    report.target(`Read, ${radio}: 1 round trip`, trips.text, trips.isAtMost(1));
  }
}
