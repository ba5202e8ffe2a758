// Plans are carried out under a root directory of their own, and their commands are only recorded.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { addServiceCommands } from '../src/commands/service.ts';
import { hasService, SETTINGS_FILE, UNIT_FILE } from '../src/service-layout.ts';
import { changeSettings, parseSettings } from '../src/service/env-file.ts';
import { planInstall, planUninstall } from '../src/service/plan.ts';
import { describeStep, takeStep } from '../src/service/steps.ts';

const install = vi.hoisted(() => vi.fn());
vi.mock('../src/service/install.ts', () => ({ install }));

const templates = fileURLToPath(new URL('../../../systemd', import.meta.url));
const SHIPPED_UNIT = fs.readFileSync(join(templates, 'gattway.service'), 'utf8');
const PROGRAM = ['/opt/node 20%/bin/node', '/opt/gattway/dist/cli.js'];
const KEY = `gwj_${'0'.repeat(16)}_${'a'.repeat(64)}`;
const HUB = { GATTWAY_HUB: 'https://hub.example.com', GATTWAY_HUB_KEY: KEY };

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
    settings: () => parseSettings(read(SETTINGS_FILE)),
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
    [{}, /cannot see \/home/, ['/home/pi/.nvm/node', PROGRAM[1]]],
  ])('refuses %j before it changes anything', async (given, message, program = PROGRAM) => {
    const machine = createMachine();
    await expect(machine.install(given, program)).rejects.toThrow(message);
    expect(fs.readdirSync(`${machine.root}/etc`)).toEqual(['group']);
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
