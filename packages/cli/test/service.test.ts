// Plans are carried out under a root directory of their own, and their commands are only recorded.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { selfSigned } from '../../../fixtures/certificate.ts';
import { addServiceCommands } from '../src/commands/service.ts';
import { GATEWAY, hasService, SATELLITE, SATELLITE_CA_FILE } from '../src/service-layout.ts';
import { changeSettings, parseSettings } from '../src/service/env-file.ts';
import { planInstall, planUninstall } from '../src/service/plan.ts';
import { describeStep, takeStep } from '../src/service/steps.ts';

const install = vi.hoisted(() => vi.fn());
vi.mock('../src/service/install.ts', () => ({ install }));

const { settingsFile: SETTINGS_FILE, unitFile: UNIT_FILE } = GATEWAY;
const templates = fileURLToPath(new URL('../../../systemd', import.meta.url));
const SHIPPED_UNIT = fs.readFileSync(join(templates, 'gattway.service'), 'utf8');
const PROGRAM = ['/opt/node 20%/bin/node', '/opt/gattway/dist/cli.js'];
const KEY = `gwj_${'0'.repeat(16)}_${'a'.repeat(64)}`;
const HUB = { GATTWAY_HUB: 'https://hub.example.com', GATTWAY_HUB_KEY: KEY };

const SATELLITE_KEY = KEY.replace('gwj', 'gwr');
const ACCESS = { GATTWAY_SATELLITE: 'https://pi.example.com:8790', GATTWAY_SATELLITE_KEY: SATELLITE_KEY };

function createMachine(files = {}) {
  const root = fs.mkdtempSync(join(tmpdir(), 'gattway-root-'));
  onTestFinished(() => fs.rmSync(root, { recursive: true }));
  for (const [path, text] of Object.entries({ '/etc/group': 'bluetooth:x:1:\ndialout:x:2:\n', ...files })) {
    fs.mkdirSync(dirname(root + path), { recursive: true });
    fs.writeFileSync(root + path, text);
  }
  const take = async (steps) => {
    for (const step of steps) await takeStep(step, root, async () => '');
    return steps.flatMap(describeStep).join('\n');
  };
  const read = (path) => fs.readFileSync(root + path, 'utf8');
  return {
    root,
    read,
    settings: ({ settingsFile } = GATEWAY) => parseSettings(read(settingsFile)),
    mode: (path) => fs.statSync(root + path).mode & 0o777,
    overrides: () => fs.readdirSync(`${root}${UNIT_FILE}.d`),
    install: async (given = {}, program = PROGRAM) =>
      take((await planInstall({ root, templates, program }, given)).steps),
    uninstall: () => take(planUninstall(root)),
  };
}

describe('installing the service', () => {
  it('sets a fresh machine up for the LAN, and unblocks only Bluetooth', async () => {
    const machine = createMachine({
      '/sys/class/rfkill/rfkill0/type': 'wlan\n',
      '/sys/class/rfkill/rfkill0/soft': '1\n',
      '/sys/class/rfkill/rfkill1/type': 'bluetooth\n',
      '/sys/class/rfkill/rfkill1/soft': '1\n',
    });
    expect(await machine.install()).toMatch(/useradd --system[^]*enable gattway\n.*restart gattway$/);
    expect(machine.read(UNIT_FILE)).toContain(
      'ExecStart="/opt/node 20%%/bin/node" "/opt/gattway/dist/cli.js" serve\n',
    );
    expect(machine.settings()).toEqual({ GATTWAY_HOST: '0.0.0.0' });
    expect([0, 1].map((n) => machine.read(`/sys/class/rfkill/rfkill${n}/soft`))).toEqual(['1\n', '0']);
    expect(hasService(machine.root)).toBe(true);
  });

  it('keeps a join key to root, opens no port for a hub, and forgets both together', async () => {
    const machine = createMachine({ '/key': `\uFEFF${KEY}\r\n` });
    const shown = await machine.install({
      GATTWAY_HUB: HUB.GATTWAY_HUB,
      GATTWAY_HUB_KEY_FILE: `${machine.root}/key`,
    });
    expect(shown + machine.read(UNIT_FILE)).not.toContain(KEY);
    expect(machine.settings()).toEqual(HUB);
    expect(fs.statSync(machine.root + SETTINGS_FILE).mode & 0o777).toBe(0o600);
    await machine.install({ GATTWAY_HUB: undefined });
    expect(machine.settings()).toEqual({});
  });

  it("changes only what it is given, and has the radio's override alone", async () => {
    const machine = createMachine();
    expect(await machine.install({ GATTWAY_RADIO: 'bluez', GATTWAY_GRACE: '1m' })).toContain(
      'bluetooth gattway',
    );
    expect(machine.overrides()).toEqual(['bluez.conf', 'unprivileged.conf']);
    expect(await machine.install({ GATTWAY_RADIO: 'serial:/dev/ttyACM0' })).toContain('dialout gattway');
    expect(machine.overrides()).toEqual(['serial.conf', 'unprivileged.conf']);
    await machine.install({ GATTWAY_RADIO: undefined });
    expect(machine.overrides()).toEqual([]);
    expect(machine.settings()).toEqual({ GATTWAY_HOST: '0.0.0.0', GATTWAY_GRACE: '1m' });
  });

  it.each([
    ['hci0,serial:/dev/ttyACM0', true, ['dialout'], true],
    ['serial:/dev/ttyACM0,bluez', false, ['bluetooth', 'dialout'], true],
    ['bluez:hci1, HCI0', true, ['bluetooth'], true],
    ['serial:/dev/a,hcib', false, ['dialout'], false],
    ['none', false, [], false],
  ])('gives %s the rights that it needs, and no more', async (radio, isPrivileged, groups, unblocks) => {
    const machine = createMachine({
      '/sys/class/rfkill/rfkill1/type': 'bluetooth\n',
      '/sys/class/rfkill/rfkill1/soft': '1\n',
    });
    const shown = await machine.install({ GATTWAY_RADIO: radio });
    const unit = machine.overrides().map((file) => machine.read(`${UNIT_FILE}.d/${file}`));
    expect(!/^CapabilityBoundingSet=$/m.test(unit.join(''))).toBe(isPrivileged);
    expect(unit.join('').includes('PrivateDevices=no')).toBe(groups.includes('dialout'));
    expect(shown.match(/(?<=--groups )\w+/g) ?? []).toEqual(groups);
    expect(shown.includes('unblock')).toBe(unblocks);
  });

  it('takes over an installation made by hand, and leaves its data when it is removed', async () => {
    const kept = {
      [SETTINGS_FILE]: '# Mine\nHTTPS_PROXY=http://a:secret@proxy\n',
      '/var/lib/gattway/gattway.db': 'x',
    };
    const machine = createMachine({
      ...kept,
      '/etc/passwd': 'gattway:x:9:9:::\n',
      [UNIT_FILE]: SHIPPED_UNIT,
    });
    expect(hasService(machine.root)).toBe(false);
    const shown = await machine.install();
    expect(shown).toContain('chown -hR gattway: /var/lib/gattway');
    expect(shown).not.toMatch(/useradd|secret/);
    expect(await machine.uninstall()).toContain('disable --now gattway');
    expect(fs.existsSync(machine.root + UNIT_FILE)).toBe(false);
    expect(Object.keys(kept).map(machine.read)).toEqual(Object.values(kept));
    expect(await machine.uninstall()).toBe('');
  });

  it('does not drop what someone has added to the unit', async () => {
    const machine = createMachine({
      [UNIT_FILE]: SHIPPED_UNIT.replace('gattway serve', '$& --hub-device name=A'),
    });
    await expect(machine.install()).rejects.toThrow(/changed by hand[^]*--hub-device name=A/);
  });

  it.each([
    [{ GATTWAY_RADIO: 'hcii0' }, /not a radio/],
    [{ GATTWAY_RADIO: 'hci0,hcii1' }, /"hcii1" is not a radio/],
    [{ GATTWAY_RADIO: 'hci0,none' }, /none cannot go with/],
    [{ GATTWAY_RADIO: 'hci0,bluez' }, /as in bluez:hci1/],
    [{ GATTWAY_RADIO: 'serial:/dev/a,serial:/dev/a?baud=9600' }, /same adapter/],
    [{ GATTWAY_RADIO: ',' }, /is empty/],
    [{ GATTWAY_PORT: '0' }, /--port/],
    [{ GATTWAY_DATA_DIR: '/srv' }, /keeps its store in/],
    [{ GATTWAY_HCI_TRACE: '../trace' }, /can write only in/],
    [{ GATTWAY_TLS_CERT: 'cert.pem' }, /both/],
    [{ GATTWAY_HOST: 'a\nLD_PRELOAD=b' }, /control character/],
    [{ GATTWAY_HUB: HUB.GATTWAY_HUB }, /needs a join key/],
    [{ GATTWAY_HUB_KEY: KEY }, /Give --hub too/],
    [{ ...HUB, GATTWAY_HUB_KEY: 'nonsense' }, /key/],
    [{ ...HUB, GATTWAY_HUB: 'http://hub.example.com' }, /insecure/i],
    [{ GATTWAY_SATELLITE: ACCESS.GATTWAY_SATELLITE }, /needs the key/],
    [{ GATTWAY_SATELLITE_KEY: SATELLITE_KEY }, /Give --satellite too/],
    [{ ...ACCESS, GATTWAY_SATELLITE_KEY: KEY }, /not a satellite's key/],
    [{ ...ACCESS, GATTWAY_SATELLITE: 'http://pi.example.com' }, /--satellite-allow-insecure/],
    [{ ...ACCESS, GATTWAY_RADIO: 'hci0,hci1' }, /has one radio/],
    [{ ...ACCESS, GATTWAY_RADIO: 'bluez' }, /cannot use --radio bluez/],
    [{ ...ACCESS, GATTWAY_RADIO: 'none' }, /cannot use --radio none/],
    [{ ...ACCESS, GATTWAY_RADIO: 'hcii0' }, /not a radio/],
    [{ ...ACCESS, GATTWAY_MAX_LINKS: '3' }, /--max-links is for a gateway/],
    [{}, /cannot see \/home/, ['/home/pi/.nvm/node', PROGRAM[1]]],
  ])('refuses %j before it changes anything', async (given, message, program = PROGRAM) => {
    const machine = createMachine();
    await expect(machine.install(given, program)).rejects.toThrow(message);
    expect(fs.readdirSync(`${machine.root}/etc`)).toEqual(['group']);
  });
});

it.each([
  ['GATTWAY_HUB', HUB, GATEWAY],
  ['GATTWAY_SATELLITE', ACCESS, SATELLITE],
])('takes the key of %s from standard input', async (name, settings, service) => {
  const line = Buffer.from(`${name}_KEY="${settings[`${name}_KEY`]}"\r\n`);
  const stdin = vi.spyOn(process, 'stdin', 'get').mockReturnValue(Readable.from([line]));
  onTestFinished(() => stdin.mockRestore());
  const machine = createMachine();
  const given = { [name]: settings[name], [`${name}_KEY_FILE`]: '-' };
  await machine.install(given);
  expect(machine.settings(service)).toEqual(settings);
  stdin.mockReturnValue(Readable.from([]));
  await expect(machine.install(given)).rejects.toThrow('Standard input is empty');
});

describe("a satellite's service", () => {
  it('keeps its key to root, and has no user, store or port', async () => {
    const { cert, key } = selfSigned();
    const machine = createMachine({ '/ca.pem': `${key}${cert}` });
    const shown = await machine.install({ ...ACCESS, GATTWAY_SATELLITE_CA: `${machine.root}/ca.pem` });
    expect(shown).toMatch(/enable gattway-satellite\n.*restart gattway-satellite$/);
    expect(shown).not.toMatch(/useradd|\/var\/lib/);
    const unit = machine.read(SATELLITE.unitFile);
    expect(unit).toContain('/cli.js" satellite run ${GATTWAY_SATELLITE}\n');
    expect(unit).toContain(`EnvironmentFile=${SATELLITE.settingsFile}\n`);
    expect(unit).not.toContain('StateDirectory');
    expect(shown + unit).not.toContain(SATELLITE_KEY);
    expect(machine.settings(SATELLITE)).toEqual({ ...ACCESS, GATTWAY_SATELLITE_CA: SATELLITE_CA_FILE });
    expect([SATELLITE.settingsFile, SATELLITE_CA_FILE].map(machine.mode)).toEqual([0o600, 0o644]);
    expect(machine.read(SATELLITE_CA_FILE).trim()).toBe(String(cert).replaceAll('\r', '').trim());
    expect(hasService(machine.root)).toBe(false);
  });

  it('stays a satellite when it is changed, or removed and installed again', async () => {
    const machine = createMachine();
    await machine.install(ACCESS);
    await machine.install({ GATTWAY_RADIO: 'serial:/dev/ttyACM0' });
    expect(machine.read(`${SATELLITE.unitFile}.d/serial.conf`)).toContain('SupplementaryGroups=dialout\n');
    expect(machine.read(`${SATELLITE.unitFile}.d/unprivileged.conf`)).toContain('CapabilityBoundingSet=\n');
    await expect(machine.install(HUB)).rejects.toThrow('add --unset satellite');

    expect(await machine.uninstall()).toContain('disable --now gattway-satellite');
    expect(fs.readdirSync(`${machine.root}${SATELLITE.unitFile}.d`)).toEqual([]);
    expect(hasService(machine.root, SATELLITE)).toBe(false);
    await machine.install();
    expect(hasService(machine.root, SATELLITE)).toBe(true);
    expect(machine.settings(SATELLITE)).toEqual({ ...ACCESS, GATTWAY_RADIO: 'serial:/dev/ttyACM0' });
  });

  it("takes a gateway's place and gives it back, with its store and settings", async () => {
    const machine = createMachine({ '/var/lib/gattway/gattway.db': 'x' });
    await machine.install({ ...HUB, GATTWAY_RADIO: 'bluez' });
    const settings = machine.settings();
    expect(await machine.install(ACCESS)).toMatch(/disable --now gattway\n[^]*restart gattway-satellite$/);
    expect(machine.settings(SATELLITE)).toEqual(ACCESS);

    expect(await machine.install({ GATTWAY_SATELLITE: undefined })).toMatch(
      /disable --now gattway-satellite\n[^]*enable gattway\n.*restart gattway$/,
    );
    expect(machine.settings()).toEqual(settings);
    expect(machine.read('/var/lib/gattway/gattway.db')).toBe('x');
    expect(fs.readdirSync(`${machine.root}/etc/gattway`)).toEqual(['gattway.env']);
    expect(hasService(machine.root, SATELLITE)).toBe(false);
  });
});

describe("the command's options", () => {
  async function settingsOf(line) {
    const program = new Command();
    addServiceCommands(program);
    await program.parseAsync(['service', 'install', '--dry-run', ...line.split(' ')], { from: 'user' });
    return install.mock.lastCall[0];
  }

  it('become variables that mean the same, without the defaults', async () => {
    const line = '--grace 2m --gatt-ip --hub-device name=A --hub-device name=B --unset tls-cert';
    expect(await settingsOf(line)).toStrictEqual({
      GATTWAY_GRACE: '2m',
      GATTWAY_GATT_IP: 'true',
      GATTWAY_HUB_DEVICE: 'name=A,name=B',
      GATTWAY_TLS_CERT: undefined,
      GATTWAY_DATA_DIR: undefined,
    });
  });

  it('hold several radios, and a comma in a path', async () => {
    const { GATTWAY_RADIO } = await settingsOf('--radio serial:/dev/a,b --radio hci1');
    expect(GATTWAY_RADIO).toBe('serial:/dev/a,b,hci1');
  });

  it.each([
    ['--radio serial:/dev/a,hci1', /cannot hold a comma/],
    ['--unset hubs', /not "hubs"/],
    [`--satellite-key ${SATELLITE_KEY}`, /Other users can read arguments/],
    [`--hub-key ${KEY}`, /Other users can read arguments/],
  ])('refuse %s', (line, message) => expect(settingsOf(line)).rejects.toThrow(message));
});

describe('the settings file', () => {
  it('is read as systemd reads it', () => {
    const text = `#A=1\n;B=2\n C = a # b \r\nD='x\nE=y'\nF="\\"\\n"\nG=a\\\nb\nH=1\nH=\nI=1\nI=2`;
    expect(parseSettings(text)).toEqual({ C: 'a # b', D: 'x\nE=y', F: '"\\n', G: 'ab', I: '2' });
  });

  it('gives back any value that is written to it', () => {
    const property = fc.property(fc.string({ minLength: 1 }), (value) => {
      expect(parseSettings(changeSettings('A=old\nB=1', { A: value }))).toEqual({ A: value, B: '1' });
    });
    fc.assert(property, { seed: 1 });
  });
});
