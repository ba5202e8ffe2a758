import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { dfuInitPacket } from 'gattway/simulator';
import { compete, enterContest } from '../contest.ts';
import { times } from '../report.ts';

/** One object of the protocol. The plain tunnel needs half a minute for it at 150 ms. */
const IMAGE_BYTES = 4096;

async function upload(entrant) {
  const firmware = [...randomBytes(IMAGE_BYTES)];
  const result = await entrant.run('dfu', [...dfuInitPacket(firmware)], firmware);
  if (!isDeepStrictEqual(await entrant.controller.call('takeImage'), firmware)) {
    throw new Error('The target did not get the image');
  }
  return result;
}

export async function dfu(rig, report) {
  const entrants = await enterContest(rig, ['paced']);
  // Timers and round trips set these times, so they hardly vary.
  const ms = (await compete(entrants, 1, upload))('ms');

  report.heading('Firmware upload');
  report.note(
    `Milliseconds for \`web-bluetooth-dfu\` to connect and upload ${IMAGE_BYTES / 1024} KiB, from one round.`,
  );
  const ratios = {
    Faster: ({ tunnel, gattway }) => times(tunnel / gattway),
    'Time against the limit': ({ limit, gattway }) => times(gattway / limit),
  };
  ms.print(report, ratios, ['paced']);
}
