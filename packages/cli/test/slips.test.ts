import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { startTestHub } from '../../../fixtures/hub.ts';
import { scratchDirectory, startStack } from '../../../fixtures/stack.ts';
import { examineHub } from '../src/doctor/hub.ts';
import { createProgram } from '../src/program.ts';
import { readUplinkOptions } from '../src/uplink-options.ts';

/** Runs a command in this process. With `isDry`, it gives the options that the command would have run with. */
async function run(args, { variables = {}, isDry = false } = {}) {
  const result = { stdout: '', stderr: '', options: undefined, exitCode: undefined };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  const spies = ['stdout', 'stderr'].map((stream) =>
    vi.spyOn(process[stream], 'write').mockImplementation((text) => !!(result[stream] += text)),
  );
  try {
    const program = createProgram();
    const command = program.commands.find((each) => each.name() === args[0]);
    if (isDry) command.action((options) => void (result.options = options));
    await program.parseAsync(args, { from: 'user' });
    return { ...result, exitCode: process.exitCode };
  } finally {
    for (const spy of spies) spy.mockRestore();
    vi.unstubAllEnvs();
    process.exitCode = undefined;
  }
}

const serve = (args, variables) => run(['serve', ...args], { variables, isDry: true });
const on =
  (dataDir) =>
  (line, ...more) =>
    run([...line.split(' '), ...more, '--data-dir', dataDir]);

describe('variables', () => {
  it.each([
    'GATTWAY_HUB_DEVICES',
    'GATTWAY_HUBDEVICE',
    'GATTWAY_HUB_DEVCIE',
    'GATTWAY_HUB_DEVICE_RULES',
    'gattway_hub_device',
    'GATEWAY_HUB_DEVICE',
    'GATTWAY_HUB_DEVICE ',
  ])('stop the start if one is named "%s"', async (name) => {
    await expect(serve([], { [name]: 'prefix=P' })).rejects.toThrow('Did you mean GATTWAY_HUB_DEVICE?');
  });

  it('stop the start for a byte-order mark, and a token for its own limits', async () => {
    await expect(serve([], { '\ufeffGATTWAY_HUB_DEVICE': 'prefix=P' })).rejects.toThrow('byte-order mark');
    const args = ['token', 'create', '--data-dir', await scratchDirectory()];
    await expect(run(args, { variables: { GATTWAY_READONLY: '1' } })).rejects.toThrow('GATTWAY_READ_ONLY?');
  });

  it("stop a satellite's doctor for a misspelt authority", async () => {
    const variables = { GATTWAY_SATELITE_CA: 'ca.pem' };
    await expect(run(['doctor'], { variables, isDry: true })).rejects.toThrow('GATTWAY_SATELLITE_CA?');
  });

  it('get a warning if they are unknown and limit nothing here', async () => {
    const { stderr } = await serve([], {
      GATTWAY_MAX_LINK: '2',
      GATTWAY_ORIGINS: 'x',
      GATTWAY_TOKEN: 'secret',
    });
    expect(stderr.trim().split('\n')).toEqual([
      'warning: GATTWAY_MAX_LINK is not a setting. Did you mean GATTWAY_MAX_LINKS? It is ignored.',
      'warning: GATTWAY_ORIGINS is not a setting. Did you mean GATTWAY_ORIGIN? It is ignored.',
      'warning: GATTWAY_TOKEN is not a setting. It is ignored.',
    ]);
  });

  it("get none if they are empty, Kubernetes', or another command's or program's", async () => {
    const { stderr } = await serve([], {
      GATTWAY_HUB_DEVICES: '',
      GATTWAY_SERVICE_HOST: '10.0.0.1',
      GATTWAY_HUB_SERVICE_PORT_HTTPS: '443',
      GATTWAY_HUB_PORT: 'tcp://10.0.0.1:443',
      GATTWAY_PORT_8790_TCP_ADDR: '10.0.0.1',
      GATTWAY_CHROMIUM: 'chromium',
      GATTWAY_TENANT: 'acme',
      GATTWAY_SATELLITE: 'https://pi',
      GATTWAY_SATELLITE_KEY: 'key',
      GATTWAY_SATELLITE_CA: 'ca.pem',
      GATEWAY_SERVICE: 'other',
    });
    expect(stderr).toBe('');
  });

  it.each(['prefix=A, prefix=B # straps, and belts', '"prefix=A,prefix=B"'])('may hold %s', async (text) => {
    const { options } = await serve([], { GATTWAY_HUB_DEVICE: text });
    expect(options.hubDevice).toEqual(['prefix=A', 'prefix=B']);
  });
});

it('takes options that have one meaning', async () => {
  const { options } = await serve('--radio Virtual --log-level INFO --host 127.0.0.1:28998'.split(' '));
  expect(options).toMatchObject({ radio: ['virtual'], logLevel: 'info', host: '127.0.0.1', port: 28998 });
  expect((await serve(['--host', '[::1]:80'])).options).toMatchObject({ host: '::1', port: 80 });
  expect((await serve(['--host', '::1'])).options).toMatchObject({ host: '::1' });
  await expect(serve(['--host', 'pi:80', '--port', '81'])).rejects.toThrow('different ports');
});

describe('radios', () => {
  const ODD_PATH = 'serial:/dev/by-id/usb-Acme,_Inc., "B" # no 2?baud=9600';

  it.each([
    ['', ['hci0']],
    ['HCI1, hci:AA:BB:CC:DD:EE:FF # both of them', ['hci1', 'hci:AA:BB:CC:DD:EE:FF']],
    ['"hci1,bluez:hci2"', ['hci1', 'bluez:hci2']],
    ['"hci1", "serial:/dev/A"', ['hci1', 'serial:/dev/A']],
    ['hci1,serial:/dev/a,b,tcp://[::1]:1', ['hci1', 'serial:/dev/a,b', 'tcp://[::1]:1']],
    [ODD_PATH, [ODD_PATH]],
    [`${ODD_PATH},hci1`, [ODD_PATH, 'hci1']],
  ])('are read from the variable %j', async (text, radios) => {
    expect((await serve([], { GATTWAY_RADIO: text })).options.radio).toEqual(radios);
  });

  it('on the command line add up, and replace the variable', async () => {
    const args = ['--radio', 'hci1,hci2', '--radio', 'serial:/dev/a,hci3'];
    const { options } = await serve(args, { GATTWAY_RADIO: 'virtual' });
    expect(options.radio).toEqual(['hci1', 'hci2', 'serial:/dev/a,hci3']);
  });
});

it('shows a tenant, and a new token as JSON only if the command line asks', async () => {
  const dataDir = await scratchDirectory();
  const gattway = on(dataDir);
  await expect(gattway('console link')).rejects.toThrow('There is no store');
  expect(await readdir(dataDir)).toEqual([]);

  await gattway('tenant create home --device heart_rate --quota-links 3');
  const { id, quotas } = JSON.parse((await gattway('tenant show home --json')).stdout);
  expect(quotas.links).toBe(3);
  expect((await gattway('tenant show home')).stdout).toMatch(new RegExp(`${id} +home +service=heart_rate`));
  await expect(gattway('tenant show away')).rejects.toThrow('away');

  const created = JSON.parse((await gattway('token create --json --extension')).stdout);
  expect(created).toMatchObject({ token: expect.stringMatching(/^eyJ/), expiresAt: expect.any(String) });
  const listed = (await gattway('token list')).stdout;
  expect(listed).toMatch(/EXTENSION +CREATED +USED +EXPIRES/);
  expect(listed).toMatch(new RegExp(`${created.id} .* yes +${created.createdAt.slice(0, 19)}Z`));
  const bare = await run(['token', 'create', '--data-dir', dataDir], { variables: { GATTWAY_JSON: '1' } });
  expect(bare.stdout).toMatch(/^eyJ\S+\n$/);
});

it('finds the join key in a file, and shows the cap on devices', async () => {
  const hub = await startTestHub();
  const { key } = await hub.admin.gateways.create({ name: 'pi' });
  const old = `gwj_${'0'.repeat(16)}_${'0'.repeat(64)}`;
  const flags = { hub: hub.url, hubKeyFile: join(await scratchDirectory(), 'key'), hubDevice: ['180d'] };
  await writeFile(flags.hubKeyFile, `${old}\n${key}\n`);
  await expect(readUplinkOptions(flags)).rejects.toThrow('Several join keys');
  await writeFile(flags.hubKeyFile, `# was ${old}\r\nexport GATTWAY_HUB_KEY="${key}"\r\n`);
  expect((await examineHub(flags)).findings).toMatchObject([
    { status: 'ok', message: expect.stringContaining('may reach: service=heart_rate.') },
  ]);

  const log = { debug() {}, info: vi.fn(), warn() {}, error() {} };
  await startStack({ hub: await readUplinkOptions(flags), devices: [], log });
  const joined = [expect.objectContaining({ devices: 'service=heart_rate' }), 'Joined the hub'];
  await expect.poll(() => log.info.mock.calls, { timeout: 20_000 }).toContainEqual(joined);
});

it('makes a token for the only tenant, and says what is doubtful', async () => {
  const gattway = on(await scratchDirectory());
  await expect(gattway('token create')).rejects.toThrow('There is no tenant');
  await gattway('tenant create home');
  const { stdout, stderr } = await gattway('token create --ttl 1M --origin localhost:5173');
  expect(stdout).toMatch(/^eyJ\S+\n$/);
  expect(stderr).toMatch(/--ttl 1M is read as minutes.*\nThe tenant has no devices/);
  await expect(gattway('tenant create home')).rejects.toThrow('gattway tenant update');
  expect((await gattway('tenant create Home --all-devices')).stderr).toContain('differs only in case');
  await expect(gattway('token create')).rejects.toThrow('give --tenant');

  for (const name of ['a', 'b', 'c']) await gattway(`gateway add ${name} --tenant Home`);
  expect((await gattway('token create --tenant Home')).stderr).toBe('');
  await gattway('gateway delete a');
  expect((await gattway('token create --tenant Home')).stderr).toContain('Give --gateway');
  expect(await gattway('status')).toMatchObject({
    stdout: expect.stringContaining('Gateway b: never joined\n'),
    exitCode: 1,
  });
});

it("counts a rule's matches, and shows the status, beside a running gateway", async () => {
  const stack = await startStack();
  const gattway = on(stack.dataDir);
  const names = async () => (await stack.admin.devices.air()).map(({ name }) => name);
  await expect
    .poll(names, { timeout: 20_000 })
    .toEqual(expect.arrayContaining(['HMSoft', 'Heart Rate Monitor']));
  const created = await gattway('tenant create gym --device heart_rate', 'prefix=heart');
  expect(created.stdout).toBe('Created tenant gym. Devices: service=heart_rate, prefix=heart\n');
  expect(created.stderr).toMatch(
    /^service=heart_rate matches 1 of \d+ .*\nprefix=heart matches 0 .*\nCase counts/,
  );
  const token = await gattway('token create --tenant gym --device', 'prefix=Heart,name=HMSoft');
  expect(token.stderr).toMatch(/^prefix=Heart matches 1 .*\nname=HMSoft matches 0 /);

  await stack.client();
  const { stdout, exitCode } = await gattway('status');
  expect(stdout).toMatch(
    /^Gateway local: online, radio ready, 0 of \d+ links.*\nTenant acme.*\n.*\nSessions: 1\n$/,
  );
  expect(exitCode).toBeUndefined();
});

it("makes a tenant's key for the only tenant", async () => {
  const gattway = on(await scratchDirectory());
  await expect(gattway('key create')).rejects.toThrow('There is no tenant');
  await gattway('tenant create home');
  const tenantOf = async (kind) =>
    JSON.parse((await gattway('key create --json --kind', kind)).stdout).tenant;
  expect(await tenantOf('api')).toBe('home');
  expect(await tenantOf('signing')).toBe('home');
  expect(await tenantOf('metrics')).toBeUndefined();
  await gattway('tenant create away');
  await expect(gattway('key create')).rejects.toThrow('give --tenant');
  expect(await tenantOf('operator')).toBeUndefined();
});

describe('a command on the wrong store', () => {
  it('says that no gateway runs there, and which store it is', async () => {
    const dataDir = await scratchDirectory();
    const gattway = on(dataDir);
    await expect(gattway('device list')).rejects.toThrow(`This command used ${join(dataDir, 'gattway.db')}.`);
    expect((await gattway('status')).stderr).toContain("If it is a hub's, add one");
    expect(await gattway('satellite add kitchen')).toMatchObject({
      stdout: expect.stringMatching(/^gwr_\w+\n$/),
      stderr: expect.stringMatching(/^No gateway is running on this store.* never with a hub/),
    });
    expect((await gattway('satellite list')).stdout).toMatch(/kitchen .* The gateway is not running\.\n$/);

    expect((await gattway('gateway add pi')).stderr).not.toContain('warning');
    await expect(gattway('device list')).rejects.toThrow(/^The gateway "pi" is offline\.$/);
  });

  it("warns of a hub's command beside a running gateway, and not of a gateway's", async () => {
    const gattway = on((await startStack()).dataDir);
    expect((await gattway('satellite add kitchen')).stderr).toBe('');
    expect((await gattway('satellite list')).stdout).not.toContain('not running');
    expect(await gattway('gateway add pi')).toMatchObject({
      stdout: expect.stringMatching(/^gwj_\w+\n$/),
      stderr: expect.stringMatching(/^warning: A gateway is running .* gattway gateway delete NAME\n$/),
    });
  });
});
