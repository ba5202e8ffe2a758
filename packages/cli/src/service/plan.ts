import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { changeSettings, parseSettings, type Settings } from './env-file.ts';
import * as layout from '../service-layout.ts';
import { blockedAdapters, OVERRIDES, overridesFor, radiosOf } from './radios.ts';
import { prepareSettings } from './settings.ts';
import type { Step } from './steps.ts';

const { DATA_DIR, OVERRIDE_DIR, SERVICE, SETTINGS_FILE, UNIT_FILE, UNIT_HEADER, USER } = layout;

export interface Installation {
  /** The root directory of the machine. */
  root: string;
  /** The package's `systemd` folder. */
  templates: string;
  /** Node and Gattway's script, by their full paths. */
  program: string[];
}

/** Only reads. `given` has a variable for each option, which is undefined if it is to be removed. */
export async function planInstall(
  { root, templates, program }: Installation,
  given: Settings,
): Promise<{ steps: Step[]; settings: Settings }> {
  const read = (path: string): string | undefined => layout.readIfPresent(root, path);
  const template = (name: string): string => readFileSync(join(templates, name), 'utf8');
  const unit = unitFor(program, template('gattway.service'), read(UNIT_FILE));

  const before = read(SETTINGS_FILE);
  const { changes, copies } = await prepareSettings(
    before === undefined ? before : parseSettings(before),
    given,
  );
  const text = changeSettings(before ?? template('gattway.env'), changes);
  const settings = parseSettings(text);
  const details = Object.entries(settings).map(([name, value]) => `${name}=${shown(name, value)}`);
  const radios = radiosOf(settings);
  const overrides = overridesFor(radios);

  const lists = (file: string, name: string): boolean => `\n${read(file)}`.includes(`\n${name}:`);
  const steps: Step[] = [];
  if (!lists('/etc/passwd', USER)) {
    const group = lists('/etc/group', USER) ? ['--gid', USER] : ['--user-group'];
    const account = ['--home-dir', DATA_DIR, '--shell', '/usr/sbin/nologin', USER];
    steps.push({ run: ['useradd', '--system', ...group, ...account] });
  }
  for (const { group } of overrides) {
    if (group && lists('/etc/group', group))
      steps.push({ run: ['usermod', '--append', '--groups', group, USER] });
  }
  // A command that root once ran on the store may have left files that the service cannot open.
  if (existsSync(join(root, DATA_DIR))) steps.push({ run: ['chown', '-hR', `${USER}:`, DATA_DIR] });
  steps.push(...copies, { write: SETTINGS_FILE, text, mode: 0o600, details });
  steps.push({ write: UNIT_FILE, text: unit, mode: 0o644 });
  steps.push(...removing(root, overridePaths(OVERRIDES.filter((each) => !overrides.includes(each)))));
  for (const { file } of overrides)
    steps.push({ write: `${OVERRIDE_DIR}/${file}`, text: template(file), mode: 0o644 });
  steps.push(...blockedAdapters(root, radios).map((unblock) => ({ unblock })));
  steps.push(systemctl('daemon-reload'), systemctl('enable', SERVICE), systemctl('restart', SERVICE));
  return { steps, settings };
}

/** The store, the settings and the user that owns them stay, so that a later installation goes on from there. */
export function planUninstall(root: string): Step[] {
  if (!existsSync(join(root, UNIT_FILE))) return [];
  return [
    systemctl('disable', '--now', SERVICE),
    ...removing(root, [UNIT_FILE, ...overridePaths(OVERRIDES), layout.ADMIN_SCRIPT]),
    systemctl('daemon-reload'),
  ];
}

function unitFor(program: string[], template: string, installed = ''): string {
  const hidden = program.find((path) => /^\/(home|root|run\/user|tmp|var\/tmp)\//.test(path));
  if (hidden) {
    throw new Error(
      `The service cannot see ${hidden}. Install Node for the whole machine, and Gattway with \`sudo npm install --global\`.`,
    );
  }
  // A line that someone has added may limit access, so it is never dropped.
  const own = directives(installed).filter((line) => !directives(template).includes(line));
  if (own.length > 0 && !installed.startsWith(UNIT_HEADER)) {
    throw new Error(
      `${UNIT_FILE} was changed by hand, and these lines would be lost:\n${own.join('\n')}\n` +
        `Give them as options or move them to \`systemctl edit ${SERVICE}\`, delete that file, and run this again.`,
    );
  }
  const command = program.map((path) => JSON.stringify(path).replace(/[%$]/g, '$&$&')).join(' ');
  const unit = template.replace(/^ExecStart=.*$/m, () => `ExecStart=${command} serve`);
  return `${UNIT_HEADER} Make changes with \`systemctl edit ${SERVICE}\`.\n${unit}`;
}

function directives(unit: string): string[] {
  const lines = unit.split('\n').map((line) => line.trim());
  return lines.filter((line) => /^[^#;]/.test(line));
}

/** The file may also hold the join key, or a proxy's password. */
function shown(name: string, value = ''): string {
  return name.startsWith('GATTWAY_') && !/gw[a-z]_|:\/\/.*@/.test(value) ? value : '(not shown)';
}

function overridePaths(overrides: typeof OVERRIDES): string[] {
  return overrides.map(({ file }) => `${OVERRIDE_DIR}/${file}`);
}

function removing(root: string, paths: string[]): Step[] {
  return paths.filter((path) => existsSync(join(root, path))).map((remove) => ({ remove }));
}

function systemctl(...args: string[]): Step {
  return { run: ['systemctl', ...args] };
}
