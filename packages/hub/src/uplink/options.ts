import { unwrap, readKey } from '@gattway/accounts';
import * as field from '@gattway/accounts/fields';
import type { DeviceRule } from '@gattway/gateway';
import { LIMITS } from '@gattway/protocol';
import * as v from 'valibot';
import { checkTarget, type Service, type Target, type TargetOptions } from '../dialling/target.ts';
import { UPLINK_PATH, UPLINK_SUBPROTOCOL } from '../relay/uplink-protocol.ts';

const HUB: Service = {
  noun: 'hub',
  connection: 'uplink',
  key: 'join key',
  flag: '--hub',
  path: UPLINK_PATH,
  subprotocol: UPLINK_SUBPROTOCOL,
  maxFrameBytes: LIMITS.frameBytes,
};

export interface UplinkOptions extends TargetOptions {
  /** From `gattway gateway add`. */
  key: string;
  /** The hub reaches only the devices that match one of these rules. By default it reaches all. */
  devices?: (string | DeviceRule)[];
}

export interface CheckedUplinkOptions extends Target {
  key: string;
  /** A device must match a rule in each of these lists, as in `Claims.devices`. */
  cap: DeviceRule[][];
}

/** Throws if they cannot be right. */
export function checkUplinkOptions(options: UplinkOptions): CheckedUplinkOptions {
  const { devices } = options;
  const target = checkTarget(HUB, options);
  const key = unwrap(options.key);
  if (readKey(key)?.kind !== 'join') {
    throw new Error(
      'That is not a join key, which is one word of 85 characters that begins with gwj_. ' +
        'On the hub, run: gattway gateway add NAME --tenant NAME',
    );
  }
  return { ...target, key, cap: devices ? [readRules(devices)] : [] };
}

function readRules(devices: unknown): DeviceRule[] {
  const parsed = v.safeParse(field.rules, devices, { abortEarly: true });
  if (!parsed.success) throw new Error(`The hub's devices: ${field.describeIssue(parsed.issues[0])}`);
  return parsed.output;
}
