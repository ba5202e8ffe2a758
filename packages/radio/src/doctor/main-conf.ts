import { Check, type Finding } from './finding.ts';
import { parseKeyFile, type Setting } from './key-file.ts';
import type { Machine } from './machine.ts';

const PATH = '/etc/bluetooth/main.conf';
const RESTART = 'run `sudo systemctl restart bluetooth`';
/** Wi-Fi on a shared antenna can keep a link from the air for longer than a shorter time-out. */
const MIN_SUPERVISION_MS = 2000;
const INTERVAL_UNIT_MS = 1.25;
const TIMEOUT_UNIT_MS = 10;

interface Rule {
  group: string;
  /** What holds without the setting. For `[LE]`, that is the kernel's choice. */
  otherwise: string;
  accepts: (value: string) => boolean;
}

const oneOf = (group: string, otherwise: string, ...others: string[]): Rule => ({
  group,
  otherwise,
  accepts: (value) => value === otherwise || others.includes(value),
});
const between = (min: number, max: number, otherwise: number): Rule => ({
  group: 'LE',
  otherwise: String(otherwise),
  accepts: (value) => integerOf(value) >= min && integerOf(value) <= max,
});

const RULES = {
  ControllerMode: oneOf('General', 'dual', 'le', 'bredr'),
  MinConnectionInterval: between(6, 3200, 24),
  MaxConnectionInterval: between(6, 3200, 40),
  ConnectionLatency: between(0, 499, 0),
  ConnectionSupervisionTimeout: between(10, 3200, 42),
  ExportClaimedServices: oneOf('GATT', 'read-only', 'read-write', 'no'),
};

type Key = keyof typeof RULES;
type Values = Record<Key, string>;

/** The settings of bluetoothd that decide whether devices connect, and stay connected. */
export function examineMainConf(machine: Machine): Finding[] {
  const check = new Check('main.conf');
  const text = machine.readExactly(PATH);
  if (text === undefined) {
    const wanted = 'ControllerMode = le under [General], and ConnectionSupervisionTimeout = 400 under [LE]';
    return [check.skip(`${PATH} cannot be read from here. bluetoothd's should have ${wanted}.`)];
  }
  const { settings, badLine } = parseKeyFile(text);
  const values = {} as Values;
  const mistakes: string[] = [];
  for (const key of Object.keys(RULES) as Key[]) {
    const { group, otherwise, accepts } = RULES[key];
    const alike = settings.filter((setting) => setting.key.toLowerCase() === key.toLowerCase());
    const last = alike.filter((setting) => setting.group === group && setting.key === key).at(-1);
    const taken = last && accepts(last.value) ? last : undefined;
    values[key] = taken?.value ?? otherwise;
    const ignored = last ?? alike.at(-1);
    if (ignored && !taken) mistakes.push(describeMistake(key, ignored));
  }
  return [
    examineSyntax(check, badLine, mistakes),
    examineMode(values),
    examineLinks(values),
    examineClaims(values),
  ];
}

/** As C's `strtol` reads it, with any base. */
function integerOf(text: string): number {
  if (/^\+?0[0-7]*$/.test(text)) return parseInt(text, 8);
  return /^\+?([1-9]\d*|0x[\da-f]+)$/i.test(text) ? parseInt(text) : NaN;
}

function describeMistake(key: Key, setting: Setting): string {
  const { group } = RULES[key];
  const where = `line ${setting.line}`;
  if (setting.key !== key) return `${where}, where ${key} must be spelt so`;
  if (setting.group !== group) return `${where}, since ${key} belongs under [${group}]`;
  return `${where}, since ${JSON.stringify(setting.value)} is no value of ${key}`;
}

function examineSyntax(check: Check, badLine: number | undefined, mistakes: string[]): Finding {
  if (badLine) {
    return check.warn(
      `bluetoothd ignores all of ${PATH}, because of line ${badLine}.`,
      `Make that line a [Group], a Key = value below a group, or a comment that starts with #. Then ${RESTART}.`,
    );
  }
  if (mistakes.length === 0) return check.ok(`${PATH} was read. bluetoothd reads it only as it starts.`);
  return check.warn(
    `In ${PATH}, bluetoothd ignores ${mistakes.join('; and ')}.`,
    `Correct that, with no quotes, comment or space after a value, and ${RESTART}.`,
  );
}

const setFix = (settings: string, group: string): string =>
  `Set ${settings} under [${group}] in ${PATH}, and ${RESTART}.`;

function examineMode({ ControllerMode: mode }: Values): Finding {
  const check = new Check('bearer');
  const fix = `${setFix('ControllerMode = le', 'General')} That turns off Bluetooth Classic, and its audio.`;
  if (mode === 'le') return check.ok('ControllerMode is le.');
  if (mode === 'bredr') return check.fail('ControllerMode is bredr, which turns Low Energy off.', fix);
  return check.warn('ControllerMode is dual, so BlueZ calls some LE devices over Bluetooth Classic.', fix);
}

function examineLinks(values: Values): Finding {
  const check = new Check('links');
  const min = integerOf(values.MinConnectionInterval) * INTERVAL_UNIT_MS;
  const max = integerOf(values.MaxConnectionInterval) * INTERVAL_UNIT_MS;
  const latency = integerOf(values.ConnectionLatency);
  const timeout = integerOf(values.ConnectionSupervisionTimeout) * TIMEOUT_UNIT_MS;
  const timing = `ConnectionSupervisionTimeout gives ${timeout} ms`;
  // Controllers refuse to connect with either of these (Core Vol 4, Part E, 7.8.12).
  if (min > max) {
    return check.fail(
      `MinConnectionInterval (${min} ms) is above MaxConnectionInterval (${max} ms).`,
      setFix('both, such as to 6 and 12,', 'LE'),
    );
  }
  if (timeout <= 2 * (1 + latency) * max) {
    return check.fail(
      `${timing}, too little for an interval of ${max} ms and a latency of ${latency}.`,
      setFix('a higher one, or a lower MaxConnectionInterval or ConnectionLatency,', 'LE'),
    );
  }
  if (timeout < MIN_SUPERVISION_MS) {
    return check.warn(
      `${timing}, so a moment of interference or Wi-Fi traffic ends a link.`,
      setFix('ConnectionSupervisionTimeout = 400', 'LE'),
    );
  }
  return check.ok(`${timing}. MinConnectionInterval and MaxConnectionInterval give ${min} to ${max} ms.`);
}

function examineClaims({ ExportClaimedServices: mode }: Values): Finding {
  const access = { no: 'are hidden', 'read-write': 'can be written' }[mode] ?? 'can only be read';
  return new Check('services').ok(
    `ExportClaimedServices is ${mode}: from BlueZ 5.80, the services that bluetoothd uses itself ${access}.`,
  );
}
