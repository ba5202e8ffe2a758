import { formatDevices, parseRules } from '@gattway/accounts/notation';
import { GattwayError } from '@gattway/protocol';
import { Check, type Finding } from '@gattway/radio/doctor';
import { probeHub, type HubProbe } from '@gattway/hub';
import type { UplinkFlags } from '../flags.ts';
import { readUplinkOptions } from '../uplink-options.ts';

const CHECK_ADDRESS = "Check --hub, this machine's network, and that the hub is running.";
const REMEDIES: [code: RegExp, fix: string][] = [
  [
    /SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/,
    'Its certificate is not trusted. Give --hub-ca the CA that issued it.',
  ],
  [
    /CERT_(HAS_EXPIRED|NOT_YET_VALID)/,
    "Set this machine's clock or, if it is right, renew the hub's certificate.",
  ],
  [/ALTNAME/, "Give --hub a name that is in the hub's certificate."],
  [/EPROTO|WRONG_VERSION/, 'That port does not speak TLS. Correct --hub.'],
];

const check = new Check('hub');

/** `skewMs` is how far this machine's clock is ahead of the hub's. */
export async function examineHub(flags: UplinkFlags): Promise<{ findings: Finding[]; skewMs?: number }> {
  let hub: HubProbe;
  try {
    const options = await readUplinkOptions(flags);
    if (!options) return { findings: [check.skip('No --hub is given.')] };
    hub = probeHub(options);
  } catch (error) {
    return { findings: [check.failWith(error)] };
  }
  try {
    const time = await hub.time();
    const skewMs = time === undefined ? undefined : Date.now() - time;
    const route = hub.proxy ? `, through the proxy ${hub.proxy}` : '';
    const how = hub.isEncrypted ? 'with a trusted certificate' : 'without TLS';
    const cap = formatDevices(flags.hubDevice?.flatMap((rule) => parseRules(rule) ?? []) ?? 'all');
    return { findings: [await examineJoining(hub, `${flags.hub} answers ${how}${route}`, cap)], skewMs };
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const usualFix = hub.proxy ? `Check HTTPS_PROXY and NO_PROXY. ${CHECK_ADDRESS}` : CHECK_ADDRESS;
    const [, fix = usualFix] = REMEDIES.find(([pattern]) => pattern.test(code)) ?? [];
    const cause = code === 'ABORT_ERR' ? 'no answer came in time' : message.trim() || code;
    return { findings: [check.fail(`Cannot reach ${flags.hub} (${cause}).`, fix)] };
  }
}

async function examineJoining(hub: HubProbe, reached: string, cap: string): Promise<Finding> {
  try {
    return check.ok(
      `${reached}, and knows the join key as "${await hub.name()}". Devices that it may reach: ${cap}.`,
    );
  } catch (error) {
    const isKeyRefused = error instanceof GattwayError && error.reason === 'TokenUnknownKey';
    return check.fail(
      `${reached}, but joining fails. ${(error as Error).message}`,
      isKeyRefused
        ? 'On the hub, get a key with `gattway gateway add NAME --tenant NAME`, or `gattway gateway replace-key NAME`.'
        : 'Check that --hub is the address of `gattway hub`, and that any proxy before it passes WebSockets.',
    );
  }
}
