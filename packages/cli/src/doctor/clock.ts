import { Check, type Finding, type Machine } from '@gattway/radio/doctor';

/** No release is older, so no true time is earlier. */
const EARLIEST = Date.UTC(2026, 0);
const MAX_SKEW_MS = 30_000;
const SYNCHRONISE =
  'Run `sudo timedatectl set-ntp true`, and let this machine reach a time server (UDP port 123).';

/** `skewMs` is how far this clock is ahead of the `peer`'s. */
export function examineClock(
  machine: Machine,
  skewMs: number | undefined,
  now = Date.now(),
  peer: 'hub' | 'gateway' = 'hub',
): Finding {
  const check = new Check('clock');
  const reading = `It says ${new Date(now).toISOString().replace(/\.\d+/, '')}`;
  if (now < EARLIEST) return check.fail(`${reading}, which is long past.`, SYNCHRONISE);
  if (skewMs !== undefined) {
    if (Math.abs(skewMs) <= MAX_SKEW_MS) return check.ok(`${reading}, and agrees with the ${peer}'s.`);
    const gap = `${Math.round(Math.abs(skewMs) / 1000)} s ${skewMs > 0 ? 'ahead of' : 'behind'}`;
    const fix = `${SYNCHRONISE} If this clock is right, do that on the ${peer}.`;
    // A satellite sees no tokens.
    if (peer === 'gateway')
      return check.warn(`${reading}, ${gap} the gateway's, so a good certificate may be refused.`, fix);
    return check.fail(`${reading}, ${gap} the hub's, so tokens expire at the wrong time.`, fix);
  }
  if (machine.has('/run/systemd/timesync/synchronized')) return check.ok(`${reading}, and is synchronised.`);
  const keeper = ['chronyd', 'ntpd'].find((name) => machine.runs(name));
  if (keeper) return check.ok(`${reading}, and ${keeper} is running.`);
  if (!machine.has('/proc')) return check.skip(`${reading}. Check that this is right.`);
  return check.warn(
    `${reading}, but no time service is seen to have set it. A Raspberry Pi loses the time when it is off.`,
    SYNCHRONISE,
  );
}
