import type { Command } from 'commander';
import { remark } from '../output.ts';

/** Without one of these, a server or a token allows more than was meant. */
const LIMITING =
  /^GATTWAY_(HUB_DEVICE|HUB_CA|SATELLITE_CA|DEVICE|SERVICE|ORIGIN|READ_ONLY|GATEWAY|TTL|TLS_CERT|TLS_KEY)$/;
/** These have no option, since other users can read arguments. */
export const KEY_VARIABLES = ['GATTWAY_HUB_KEY', 'GATTWAY_SATELLITE_KEY'];
/** The keys, and the browsers that the tests use. */
const WITHOUT_OPTION = [...KEY_VARIABLES, 'GATTWAY_CHROMIUM', 'GATTWAY_FIREFOX', 'GATTWAY_WEBKIT'];
/** Kubernetes sets these for every Service whose name begins with gattway. */
const KUBERNETES =
  /_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT_\d+_(TCP|UDP|SCTP)(_[A-Z]+)?)$|_PORT=(tcp|udp|sctp):/;
/** Other programs have variables that begin with GATEWAY. */
const PREFIX = /^(GATT?WAY|GATEWAY(?=HUBDEVICE))/;
const LONG_NAME = 8;

/** Throws for a misspelt variable that would have limited this command, and warns of other unknown ones. */
export function checkVariableNames(root: Command, command: Command, env = process.env): void {
  const known = new Set([...WITHOUT_OPTION, ...everyVariable(root)]);
  for (const [name, value] of Object.entries(env)) {
    if (!value || !PREFIX.test(lettersOf(name))) continue;
    if (known.has(process.platform === 'win32' ? name.toUpperCase() : name)) continue;
    if (KUBERNETES.test(name) || KUBERNETES.test(`${name}=${value.slice(0, 5)}`)) continue;
    const near = [...known].filter((each) => isNear(name, each));
    const limit = near.find((each) => LIMITING.test(each) && variablesOf(command).includes(each));
    const fault = name.startsWith('\ufeff')
      ? `${name.slice(1)} has a byte-order mark before it. Save its file as UTF-8 without one.`
      : `${name} is not a setting.${near[0] ? ` Did you mean ${limit ?? near[0]}?` : ''}`;
    if (limit) throw new Error(`${fault} It would limit access, so correct it or remove it.`);
    remark(`warning: ${fault} It is ignored.`);
  }
}

function variablesOf(command: Command): string[] {
  return command.options.flatMap(({ envVar }) => envVar ?? []);
}

function everyVariable(command: Command): string[] {
  return [...variablesOf(command), ...command.commands.flatMap(everyVariable)];
}

function lettersOf(name: string): string {
  return name.toUpperCase().replace(/[^A-Z0-9]/g, '');
}

function isNear(name: string, known: string): boolean {
  const [given = '', meant = ''] = [name, known].map((each) => lettersOf(each).replace(PREFIX, ''));
  return meant.length < LONG_NAME
    ? isWithin(1, given, meant)
    : given.includes(meant) || isWithin(2, given, meant);
}

/** Whether this many letters added, dropped, changed or swapped turn one text into the other. */
function isWithin(edits: number, a: string, b: string): boolean {
  if (a === b) return true;
  if (a[0] === b[0]) return isWithin(edits, a.slice(1), b.slice(1));
  if (edits === 0) return false;
  const skipping = (inA: number, inB: number): boolean => isWithin(edits - 1, a.slice(inA), b.slice(inB));
  return (
    skipping(1, 0) || skipping(0, 1) || skipping(1, 1) || (a[0] === b[1] && a[1] === b[0] && skipping(2, 2))
  );
}
