import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdir, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { selfSigned } from '../../fixtures/certificate.ts';
import { CLI, startGattway, startProgram } from '../support/command.ts';
import { outcome, RawClient } from '../../fixtures/raw-client.ts';
import { scratchDirectory } from '../../fixtures/stack.ts';

const MONITOR = 'Heart Rate Monitor';
const LINK = /^(\S+#gattway=\S+)\n/m;

/** The built command, on a data directory of its own. Arguments are split at spaces, but for those after the first. */
async function workplace() {
  const dataDir = await scratchDirectory();
  const env = { ...process.env, GATTWAY_DATA_DIR: dataDir };
  const attempt = (line, { more = [], variables = {} } = {}) =>
    new Promise((resolve) => {
      const args = [CLI, ...line.split(' '), ...more];
      execFile(
        process.execPath,
        args,
        { env: { ...env, ...variables }, timeout: 25_000 },
        (error, stdout, stderr) => resolve({ code: error ? error.code : 0, stdout, stderr }),
      );
    });
  const run = async (line, options) => {
    const { code, stdout, stderr } = await attempt(line, options);
    expect(code, stderr).toBe(0);
    return stdout;
  };
  return {
    dataDir,
    env,
    attempt,
    run,
    list: async (kind) => JSON.parse(await run(`${kind} list --json`)),
    serve: (...args) => startGattway(['serve', '--radio', 'virtual', ...args], { env }),
  };
}

async function occupy(port) {
  const server = createServer();
  onTestFinished(() => server.close());
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return server.address().port;
}

describe('commands', { timeout: 90_000 }, () => {
  it('lets the doctor name a fix and exit with 1, until the fault is mended', async () => {
    const { attempt, run, dataDir } = await workplace();
    const { code, stdout } = await attempt(`doctor --radio virtual --port ${await occupy(0)}`);
    expect(stdout).toMatch(/^fail +port .*another program\.\n +Fix: Choose another --port/m);
    expect(code).toBe(1);
    const findings = JSON.parse(await run('doctor --radio virtual --port 0 --json'));
    expect(findings.map(({ check }) => check)).toEqual(['adapter', 'port', 'data', 'clock', 'hub']);
    expect(await readdir(dataDir)).toEqual([]);
  });

  it('act on a server in another process, which stops cleanly', async () => {
    const { dataDir, run, list, serve } = await workplace();
    const [server] = await Promise.all([
      serve('--grace', '5s'),
      run('tenant create acme --device service=180D'),
    ]);
    const token = await run('token create --tenant acme --subject ada --origin https://app.example/');
    expect(token).toMatch(/^[\w-]+\.[\w-]+\.[\w-]+\n$/);
    const connect = () =>
      RawClient.start(server.url, token, { origin: 'https://app.example', hello: { resumable: true } });
    const client = await connect();
    expect(client.welcome.graceMs).toBe(5000);
    const link = await client.connectTo(MONITOR);

    const [sessions, grants, audit] = await Promise.all(['session', 'grant', 'audit'].map(list));
    expect(sessions).toMatchObject([{ tenant: 'acme', addresses: ['c0:47:57:00:00:01'] }]);
    expect(audit).toMatchObject([{ action: 'connect' }, { action: 'grant' }]);
    await run(`grant delete ${grants[0].id}`);
    await link.lost();
    await run(`session end ${sessions[0].id}`);
    expect(await client.ended()).toBe('SessionEvicted');

    const second = await connect();
    await run('token revoke', { more: [token] });
    expect(await second.ended()).toBe('TokenRevoked');

    expect(await server.stop('SIGTERM')).toBe(0);
    expect(server.stdout).toBe(`Listening on ${server.url}\n`);
    expect(server.stderr.trim().split('\n').map(JSON.parse)).toContainEqual(
      expect.objectContaining({ msg: 'Started' }),
    );
    expect((await readdir(dataDir)).filter((name) => name.endsWith('.sock'))).toEqual([]);
  });

  it('change and delete tenants and keys, also when several start on a new store at once', async () => {
    const { run, list } = await workplace();
    await Promise.all(['a', 'b', 'c'].map((name) => run(`tenant create ${name} --all-devices`)));
    const [key] = await Promise.all([
      run('key create --tenant a --json').then(JSON.parse),
      run('tenant update a --device company=0x004C --device prefix=P --quota-links 2 --exempt 1812'),
      run('tenant update b --clear-devices'),
      run('tenant delete c'),
    ]);
    expect(await run(`key rotate ${key.id}`)).toMatch(/^gwa_\w+\n$/);
    await run(`key delete ${key.id}`);
    const [tenants, keys] = await Promise.all([run('tenant list'), list('key')]);
    expect(
      tenants
        .trim()
        .split('\n')
        .map((line) => line.split(/ {2,}/)),
    ).toEqual([
      ['NAME', 'DEVICES', 'SESSIONS', 'LINKS', 'RATE', 'EXEMPT', 'SUSPENDED'],
      ['a', 'company=0x004c, prefix=P', '1000', '2', '5000', '00001812-0000-1000-8000-00805f9b34fb', '-'],
      ['b', 'none', '1000', '6', '5000', '-', '-'],
    ]);
    expect(keys).toMatchObject([{ tenant: 'a', kind: 'api' }]);
    expect(keys[0].id).not.toBe(key.id);
  });

  it('take several values after an option, and warn of a new store and of a gateway that is not there', async () => {
    const { attempt, run, list, dataDir } = await workplace();
    const first = await attempt('tenant create a --device name=A name=B --device name=C');
    expect(first.stderr).toBe(`Created a new store, ${join(dataDir, 'gattway.db')}.\n`);
    expect(first.stdout).toContain('name=A, name=C, name=B');
    expect(await run('tenant create --device name=A b')).toBe('Created tenant b. Devices: name=A\n');
    await run('gateway add pi --tenant a b');
    const [gateways, changes, right, wrong] = await Promise.all([
      list('gateway'),
      run('audit changes --limit 1'),
      attempt('token create --tenant b --gateway pi'),
      attempt('token create --tenant b --gateway pie'),
    ]);
    expect(gateways).toMatchObject([{ name: 'pi', tenants: ['a', 'b'] }]);
    expect(changes).toMatch(/ local +gateway\.create +- +pi +{"tenants":\["a","b"]}\n$/);
    expect([right.stderr, wrong.stderr]).toEqual(['', expect.stringContaining('gateway named "pie"')]);
  });

  it('take options from variables, where false means false and the command line wins', async () => {
    const { run, list } = await workplace();
    await run('tenant create acme', { variables: { GATTWAY_ALL_DEVICES: 'false' } });
    const variables = {
      GATTWAY_TENANT: 'acme',
      GATTWAY_SUBJECT: 'bob',
      GATTWAY_SCAN: '0',
      GATTWAY_READ_ONLY: 'yes',
      GATTWAY_ORIGIN: 'https://a.example, https://b.example',
      GATTWAY_TTL: '',
    };
    await run('token create --subject ada', { variables });
    const [tenants, tokens] = await Promise.all([list('tenant'), list('token')]);
    expect(tenants).toMatchObject([{ devices: [] }]);
    expect(tokens).toMatchObject([
      { subject: 'ada', scan: false, readOnly: true, origins: ['https://a.example', 'https://b.example'] },
    ]);
  });

  it('fail with one line that names the cause', async () => {
    const { attempt, run } = await workplace();
    await run('tenant list');
    const cases = {
      'token create --tenant nobody': 'no tenant named "nobody"',
      'tenant create a --device address=12': 'Cannot read "address=12". Expected address= and an address',
      'tenant create a --device name=x --all-devices': 'not both',
      'tenant create St Mary': 'needs quotes',
      'session end -Vx': 'no live session',
      'device list': 'No gateway is running',
      'serve --database postgres://127.0.0.1/hub': 'Only a hub',
      'tenant update a': 'Give a setting',
      'serve --audit-retention 30': 'from 1h',
      'serve --hub-key secret': 'GATTWAY_HUB_KEY',
      'serve --port 99999': 'from 0 to 65535',
      'serve --radio virtual --tls-cert cert.pem': 'both --tls-cert and --tls-key',
      'serve --radio virtual --trusted-proxy nginx --log-level warn': 'not an IP address',
      [`serve --radio virtual --port ${await occupy(0)} --log-level warn`]: 'the port is in use',
    };
    await Promise.all(
      Object.entries(cases).map(async ([line, cause]) => {
        const { code, stdout, stderr } = await attempt(line);
        expect([code, stdout], line).toEqual([1, '']);
        expect(stderr).toMatch(/^error: .*\n$/);
        expect(stderr).toContain(cause);
      }),
    );
  });

  it('print no control character that a user or device supplied', async () => {
    const { run } = await workplace();
    const label = 'Bed\u001b[2J\n\u009b\u202e 4';
    await run('label set AA-BB-CC-DD-EE-FF', { more: [label] });
    const [table, json] = await Promise.all([run('label list'), run('label list --json')]);
    expect(table).toContain('aa:bb:cc:dd:ee:ff  Bed\\u001b[2J\\u000a\\u009b\\u202e 4\n');
    expect(json).toMatch(/^[\n -~]+$/);
    expect(JSON.parse(json)[0].label).toBe(label);
  });
});

describe('gattway serve', { timeout: 90_000 }, () => {
  it('serves TLS, also from files that a Windows editor saved', async () => {
    const { run, serve } = await workplace();
    const directory = await scratchDirectory();
    const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(directory, name));
    const { cert: ca, key: keyText } = selfSigned();
    await writeFile(key, keyText);
    await writeFile(cert, `\ufeff${ca.replaceAll('\n', ' \r\n')}`, 'utf16le');

    const [server] = await Promise.all([
      serve('--tls-cert', cert, '--tls-key', key),
      run('tenant create acme'),
    ]);
    expect(server.url).toMatch(/^https:/);
    const client = await RawClient.start(server.url, await run('token create --tenant acme'), { ca });
    expect(await server.stop('SIGINT')).toBe(0);
    expect(await client.ended()).toBe('GatewayStopping');
  });

  it("serves on with Kubernetes' GATTWAY_PORT set, and through a SIGHUP when it has no terminal", async () => {
    const { env, run } = await workplace();
    const GATTWAY_PORT = 'tcp://127.0.0.1:1';
    const { stderr } = spawnSync(process.execPath, [CLI, 'serve', '--radio', 'nonesuch'], {
      env: { ...env, GATTWAY_PORT },
      encoding: 'utf8',
    });
    expect(stderr).toContain('nonesuch');
    expect(stderr).not.toContain('GATTWAY_PORT');
    const server = await startGattway(['serve', '--radio', 'virtual'], { env });
    server.child.kill('SIGHUP');
    await run('tenant create acme');
    expect((await fetch(`${server.url}/healthz`)).status).toBe(200);
  });

  it('page through a listing, revoke a subject and suspend a tenant', async () => {
    const { run, attempt, list } = await workplace();
    await run('tenant create acme');
    await run('token create --tenant acme --subject ada --label kiosk');
    await run('token create --tenant acme');
    await run('token revoke-subject ada --tenant acme');
    const [, next] = /add: (.*)/.exec((await attempt('token list --limit 1')).stderr);
    expect(JSON.parse(await run(`token list --json ${next}`))).toMatchObject([
      { label: 'kiosk', revokedAt: expect.any(String) },
    ]);
    await run('tenant suspend acme');
    expect((await list('tenant'))[0]).toHaveProperty('suspendedAt');
  });

  it('takes a renewed certificate on SIGHUP, keeps the old one if that is unusable, and drops nobody', async () => {
    const { run, serve } = await workplace();
    const directory = await scratchDirectory();
    const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(directory, name));
    const [old, renewed] = [selfSigned(), selfSigned()];
    await Promise.all([writeFile(cert, old.cert), writeFile(key, old.key)]);
    const [server] = await Promise.all([
      serve('--tls-cert', cert, '--tls-key', key),
      run('tenant create acme'),
    ]);
    const token = await run('token create --tenant acme');
    const connect = (trusted) => RawClient.start(server.url, token, { ca: trusted.cert });
    const client = await connect(old);
    async function replace(file, text, logged) {
      await writeFile(file, text);
      server.child.kill('SIGHUP');
      await expect.poll(() => server.stderr).toContain(logged);
    }

    await replace(cert, renewed.cert, 'the old one stays');
    await connect(old);
    await replace(key, renewed.key, 'Read the certificate again');
    await connect(renewed);
    await expect(connect(old)).rejects.toThrow('certificate');
    expect(await client.call('device.list')).toEqual([]);
  });

  it('loses nothing that it had confirmed when it is killed during writes', async () => {
    const { dataDir, run, serve } = await workplace();
    const headers = {
      authorization: `Bearer ${(await run('key create --kind operator')).trim()}`,
      'content-type': 'application/json',
    };
    const confirmed = [];
    for (let round = 0; ; round++) {
      const server = await serve();
      const stored = await (await fetch(`${server.url}/v1/tenants`, { headers })).json();
      expect(stored.map(({ name }) => name)).toEqual(expect.arrayContaining(confirmed));
      expect((await readdir(dataDir)).filter((name) => name.endsWith('.sock'))).toHaveLength(1);
      if (round === 2) break;

      const writers = Array.from({ length: 8 }, async (_, writer) => {
        for (let i = 0; ; i++) {
          const name = `t${round}-${writer}-${i}`;
          const body = JSON.stringify({ name });
          const response = await fetch(`${server.url}/v1/tenants`, { method: 'POST', headers, body }).catch(
            () => {},
          );
          if (response?.status !== 201) return;
          if (confirmed.push(name) === 30 + 60 * round) void server.stop('SIGKILL');
        }
      });
      await Promise.all(writers);
    }
    expect(confirmed.length).toBeGreaterThanOrEqual(90);
  });

  it.runIf(process.platform === 'linux')(
    'says why it cannot start on a full disk, and starts with all its data once there is room',
    async () => {
      const { env, run, serve } = await workplace();
      await run('tenant create acme');
      const token = await run('token create --tenant acme');
      const args = [
        '--fsize=0',
        process.execPath,
        CLI,
        'serve',
        '--radio',
        'virtual',
        '--port',
        '0',
        '--log-level',
        'warn',
      ];
      const { status, stdout, stderr } = spawnSync('prlimit', args, {
        env,
        encoding: 'utf8',
        timeout: 25_000,
      });
      expect([status, stdout]).toEqual([1, '']);
      expect(stderr).toMatch(/^error: Cannot open the store .*make room and try again\.\n$/);
      expect((await RawClient.start((await serve()).url, token)).welcome.radio).toBe('ready');
    },
  );

  it.runIf(process.platform === 'linux')(
    'goes on with GATT traffic and tokens when nothing can be written',
    async () => {
      const { run, serve } = await workplace();
      const [server] = await Promise.all([serve(), run('tenant create acme --all-devices')]);
      const headers = {
        authorization: `Bearer ${(await run('key create --tenant acme')).trim()}`,
        'content-type': 'application/json',
      };
      const limitFiles = (bytes) =>
        execFileSync('prlimit', ['--pid', String(server.child.pid), `--fsize=${bytes}:`]);
      const audit = async () => (await fetch(`${server.url}/v1/audit`, { headers })).json();
      limitFiles(0);

      const body = JSON.stringify({ subject: 'ada' });
      const { token } = await (
        await fetch(`${server.url}/v1/tokens`, { method: 'POST', headers, body })
      ).json();
      const client = await RawClient.start(server.url, token);
      const link = await client.connectTo(MONITOR);
      expect(await audit()).toEqual([]);
      await expect.poll(() => server.stderr).toContain('Cannot write the audit log');
      expect(await outcome(client.call('gatt.read', link.at('battery_level')))).toBe('accepted');

      limitFiles('unlimited');
      expect(await audit()).toMatchObject([{ action: 'connect' }, { action: 'grant' }]);
    },
  );
});

describe('gattway demo', { timeout: 90_000 }, () => {
  it('prints a link that works, even if its usual port is taken, and leaves no data behind', async () => {
    // If something else holds the port, that serves as well.
    await occupy(8790).catch(() => {});
    const temporary = await scratchDirectory();
    const demo = startProgram([CLI, 'demo'], { env: { ...process.env, TMPDIR: temporary } });
    const link = new URL(await demo.printed(LINK));
    expect(demo.stdout).toContain(`Listening on ${link.origin}\n`);
    expect((await fetch(link)).headers.get('content-type')).toContain('text/html');
    const client = await RawClient.start(link.origin, link.hash.replace('#gattway=', ''));
    expect(client.welcome.access.scan).toBe(true);
    await client.connectTo(MONITOR);
    expect(await demo.stop('SIGHUP')).toBe(0);
    expect(await readdir(temporary)).toEqual([]);
  });

  it('runs again on a given data directory, and links to its public URL', async () => {
    const { env } = await workplace();
    for (let i = 0; i < 2; i++) {
      const demo = await startGattway(['demo', '--public-url', 'https://ble.example/'], { env });
      expect(await demo.printed(LINK)).toMatch(/^https:\/\/ble\.example\/examples\/heart-rate\/#gattway=/);
      expect(await demo.stop()).toBe(0);
    }
  });
});
