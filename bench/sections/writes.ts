import { compete, enterContest } from '../contest.ts';
import { percent, times } from '../report.ts';

/** A loop ends at this many writes or after LOOP_MS. Without a count, noble would queue millions. */
const MOST = 20_000;
const LOOP_MS = 2000;
/** The tunnel's rate is steady from its first write. */
const TUNNEL_LOOP_MS = 750;

/** The rates at which `count` writes reached the device. Throws if one is lost or out of order. */
export async function takeWrites({ controller }, count) {
  const result = await controller.call('takeWrites');
  if (result.inOrder !== count) throw new Error(`${result.inOrder} of ${count} writes arrived in order`);
  return result;
}

async function measure(entrant) {
  const loopMs = entrant.contender === 'tunnel' ? TUNNEL_LOOP_MS : LOOP_MS;
  return takeWrites(entrant, await entrant.run('write', MOST, loopMs));
}

export async function writes(rig, report) {
  const entrants = await enterContest(rig, ['unpaced']);
  const rate = (await compete(entrants, 2, measure))('overall');

  report.heading('Write without response');
  report.note(
    'Writes of 20 bytes a second, from an awaited loop of up to two seconds on a new connection, counted as they ' +
      'reach the device. This includes the round trips in which the credit window opens.',
  );
  rate.print(report, {
    Faster: ({ tunnel, gattway }) => times(gattway / tunnel),
    'Of the limit': ({ limit, gattway }) => percent(gattway / limit),
  });

  const { tunnel, gattway } = rate.at('unpaced', 50);
  report.target('Writes, unpaced, 50 ms: 100× the tunnel', times(gattway / tunnel), gattway / tunnel >= 100);
}
