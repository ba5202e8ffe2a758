import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { changeSettings, parseSettings, type Settings } from './env-file.ts';
import * as layout from '../service-layout.ts';
import { blockedAdapters, OVERRIDES, overridesFor, radiosOf } from './radios.ts';
import { isSatellite, prepareSatelliteSettings } from './satellite-settings.ts';
import { prepareSettings } from './settings.ts';
import type { Step } from './steps.ts';

const { DATA_DIR, GATEWAY, SATELLITE, UNIT_HEADER, USER } = layout;
type Service = layout.Service;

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
): Promise<{ service: Service; steps: Step[]; settings: Settings }> {
  const read = (path: string): string | undefined => layout.readIfPresent(root, path);
  const template = (name: string): string => readFileSync(join(templates, name), 'utf8');
  const service = isSatellite(parseSettings(read(SATELLITE.settingsFile) ?? ''), given) ? SATELLITE : GATEWAY;
  const { name, settingsFile, unitFile } = service;
  const unit = unitFor(service, program, template(`${name}.service`), read(unitFile));

  const before = read(settingsFile);
  const current = before === undefined ? before : parseSettings(before);
  const { changes, copies } = await (service === SATELLITE
    ? prepareSatelliteSettings(current ?? {}, given)
    : prepareSettings(current, given));
  const text = changeSettings(before ?? template(`${name}.env`), changes);
  const settings = parseSettings(text);
  const details = Object.entries(settings).map(([name, value]) => `${name}=${shown(name, value)}`);
  const radios = radiosOf(settings);
  const overrides = overridesFor(radios);

  const steps: Step[] = [];
  const groups = overrides.flatMap(({ group }) => (group && lists(root, '/etc/group', group) ? group : []));
  if (service === GATEWAY) steps.push(...preparingUser(root, groups));
  steps.push(...copies, { write: settingsFile, text, mode: 0o600, details });
  steps.push({ write: unitFile, text: unit, mode: 0o644 });
  const unwanted = OVERRIDES.filter((each) => !overrides.includes(each));
  steps.push(...removing(root, overridePaths(service, unwanted)));
  for (const { file, group = '' } of overrides) {
    // A satellite's user is made anew at each start, so it is in no group of its own accord.
    const joining =
      service === SATELLITE && groups.includes(group) ? `\n[Service]\nSupplementaryGroups=${group}\n` : '';
    steps.push({ write: `${unitFile}.d/${file}`, text: template(file) + joining, mode: 0o644 });
  }
  steps.push(...blockedAdapters(root, radios).map((unblock) => ({ unblock })));
  steps.push(...(service === SATELLITE ? stoppingGateway(root) : forgettingSatellite(root)));
  steps.push(systemctl('daemon-reload'), systemctl('enable', name), systemctl('restart', name));
  return { service, steps, settings };
}

/** The store, the settings and the user that owns them stay, so that a later installation goes on from there. */
export function planUninstall(root: string): Step[] {
  const steps = [...removingUnit(root, SATELLITE), ...removingUnit(root, GATEWAY)];
  if (steps.length === 0) return [];
  return [...steps, ...removing(root, [layout.ADMIN_SCRIPT]), systemctl('daemon-reload')];
}

function preparingUser(root: string, groups: string[]): Step[] {
  const steps: Step[] = [];
  if (!lists(root, '/etc/passwd', USER)) {
    const group = lists(root, '/etc/group', USER) ? ['--gid', USER] : ['--user-group'];
    const account = ['--home-dir', DATA_DIR, '--shell', '/usr/sbin/nologin', USER];
    steps.push({ run: ['useradd', '--system', ...group, ...account] });
  }
  for (const group of groups) steps.push({ run: ['usermod', '--append', '--groups', group, USER] });
  // A command that root once ran on the store may have left files that the service cannot open.
  if (existsSync(join(root, DATA_DIR))) steps.push({ run: ['chown', '-hR', `${USER}:`, DATA_DIR] });
  return steps;
}

function lists(root: string, file: string, name: string): boolean {
  return `\n${layout.readIfPresent(root, file)}`.includes(`\n${name}:`);
}

/** Its unit stays, so that `sudo gattway backup` still finds its store. */
function stoppingGateway(root: string): Step[] {
  return existsSync(join(root, GATEWAY.unitFile)) ? [systemctl('disable', '--now', GATEWAY.name)] : [];
}

function forgettingSatellite(root: string): Step[] {
  return [
    ...removingUnit(root, SATELLITE),
    ...removing(root, [SATELLITE.settingsFile, layout.SATELLITE_CA_FILE]),
  ];
}

function removingUnit(root: string, service: Service): Step[] {
  if (!existsSync(join(root, service.unitFile))) return [];
  return [
    systemctl('disable', '--now', service.name),
    ...removing(root, [service.unitFile, ...overridePaths(service, OVERRIDES)]),
  ];
}

function unitFor({ name, unitFile }: Service, program: string[], template: string, installed = ''): string {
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
      `${unitFile} was changed by hand, and these lines would be lost:\n${own.join('\n')}\n` +
        `Give them as options or move them to \`systemctl edit ${name}\`, delete that file, and run this again.`,
    );
  }
  const command = program.map((path) => JSON.stringify(path).replace(/[%$]/g, '$&$&')).join(' ');
  const unit = template.replace(/^ExecStart=\S+ gattway/m, () => `ExecStart=${command}`);
  return `${UNIT_HEADER} Make changes with \`systemctl edit ${name}\`.\n${unit}`;
}

function directives(unit: string): string[] {
  const lines = unit.split('\n').map((line) => line.trim());
  return lines.filter((line) => /^[^#;]/.test(line));
}

/** The file may also hold a key, or a proxy's password. */
function shown(name: string, value = ''): string {
  return name.startsWith('GATTWAY_') && !/gw[a-z]_|:\/\/.*@/.test(value) ? value : '(not shown)';
}

function overridePaths({ unitFile }: Service, overrides: typeof OVERRIDES): string[] {
  return overrides.map(({ file }) => `${unitFile}.d/${file}`);
}

function removing(root: string, paths: string[]): Step[] {
  return paths.filter((path) => existsSync(join(root, path))).map((remove) => ({ remove }));
}

function systemctl(...args: string[]): Step {
  return { run: ['systemctl', ...args] };
}
