import { formatDevices, parseRules } from '@gattway/accounts/notation';
import { Check } from '@gattway/radio/doctor';
import { probeHub } from '@gattway/hub';
import type { UplinkFlags } from '../flags.ts';
import { readUplinkOptions } from '../uplink-options.ts';
import { examinePeer, type PeerFindings } from './peer.ts';

const check = new Check('hub');

export async function examineHub(flags: UplinkFlags): Promise<PeerFindings> {
  try {
    const options = await readUplinkOptions(flags);
    if (!options) return { findings: [check.skip('No --hub is given.')] };
    const cap = formatDevices(flags.hubDevice?.flatMap((rule) => parseRules(rule) ?? []) ?? 'all');
    return await examinePeer({
      noun: 'hub',
      flag: '--hub',
      url: options.url,
      probe: probeHub(options),
      command: 'gattway hub',
      keyFix:
        'On the hub, get a key with `gattway gateway add NAME --tenant NAME`, or `gattway gateway replace-key NAME`.',
      describeKey: (name) => `knows the join key as "${name}". Devices that it may reach: ${cap}.`,
    });
  } catch (error) {
    return { findings: [check.failWith(error)] };
  }
}
