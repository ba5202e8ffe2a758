import { compete, DELAYS, enterContest } from '../contest.ts';
import { figure, percent, times } from '../report.ts';

/** A loop ends at this many writes or after LOOP_MS. Without a count, noble would queue millions. */
const MOST = { unpaced: 20_000, paced: 800 };
const LOOP_MS = 2000;
/** The tunnel's rate is steady from its first write. */
const TUNNEL_LOOP_MS = 750;

async function measure(entrant) {
  const loopMs = entrant.contender === 'tunnel' ? TUNNEL_LOOP_MS : LOOP_MS;
  const count = await entrant.run('write', MOST[entrant.radio], loopMs);
  const result = await entrant.controller.call('takeWrites');
  if (result.inOrder !== count) throw new Error(`${result.inOrder} of ${count} writes arrived in order`);
  return result;
}

export async function writes(rig, report) {
  const entrants = await enterContest(rig);
  const standings = await compete(entrants, ({ contender }) => (contender === 'gattway' ? 3 : 2), measure);
  const [overall, sustained, oldestMs] = ['overall', 'sustained', 'oldestMs'].map(standings);
  const ratios = {
    Faster: ({ tunnel, gattway }) => times(gattway / tunnel),
    'Of the limit': ({ limit, gattway }) => percent(gattway / limit),
  };

  report.heading('Write without response');
  report.note(
    'Writes of 20 bytes a second, from an awaited loop of up to two seconds on a new connection, counted as they ' +
      'reach the device. This includes the round trips in which the credit window opens.',
  );
  overall.print(report, ratios);
  report.note('The same over the second half of the writes, which is the rate that a longer loop keeps.');
  sustained.print(
    report,
    { ...ratios, 'Oldest write': (_, radio, delay) => `${figure(oldestMs.at(radio, delay).gattway)} ms` },
    ['paced'],
  );

  const { tunnel, gattway } = overall.at('unpaced', 50);
  report.target('Writes, unpaced, 50 ms: 100× the tunnel', times(gattway / tunnel), gattway / tunnel >= 100);
  for (const delay of DELAYS.slice(1)) {
    const share = sustained.at('paced', delay).gattway / sustained.at('paced', delay).limit;
    report.target(`Writes, paced, ${delay} ms: 90 % of the limit, sustained`, percent(share), share >= 0.9);
  }
}
