import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { dfuInitPacket } from 'gattway/simulator';
import { compete, enterContest } from '../contest.ts';
import { times } from '../report.ts';

const IMAGE_BYTES = 100_000;
/** The tunnel waits a round trip for every 20 bytes, so the whole image would take it over four minutes. */
const SMALL_IMAGE_BYTES = 2000;

async function upload(entrant, size) {
  const firmware = [...randomBytes(size)];
  const { ms } = await entrant.run('dfu', [...dfuInitPacket(firmware)], firmware);
  if (!isDeepStrictEqual(await entrant.controller.call('takeImage'), firmware)) {
    throw new Error('The target did not get the image');
  }
  return { rate: size / ms };
}

export async function dfu(rig, report) {
  const entrants = await enterContest(rig, ['pi4'], () => [50]);
  const size = ({ contender }) => (rig.short || contender === 'tunnel' ? SMALL_IMAGE_BYTES : IMAGE_BYTES);
  // Timers and round trips set these times, so they hardly vary.
  const rate = (await compete(entrants, 1, (entrant) => upload(entrant, size(entrant)), { warmUp: false }))(
    'rate',
  );

  report.heading('Firmware upload');
  report.note(
    `KB a second at which \`web-bluetooth-dfu\` uploads ${IMAGE_BYTES / 1000} KB, the connect included. ` +
      `The tunnel is given only ${SMALL_IMAGE_BYTES / 1000} KB.`,
  );
  rate.print(report, { 'Time against noble': ({ limit, gattway }) => times(limit / gattway) });
  report.headline('Firmware upload', rate.at('pi4', 50), 'KB/s');

  const { limit, gattway } = rate.at('pi4', 50);
  report.target(
    `Upload of ${IMAGE_BYTES / 1000} KB, pi4, 50 ms: within 1.5× of noble alone`,
    times(limit / gattway),
    limit / gattway <= 1.5,
  );
}
