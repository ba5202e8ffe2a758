import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { examineTunnel } from '../../packages/cli/src/doctor/tunnel.ts';
import { PROVIDERS } from '../../packages/cli/src/tunnel/providers.ts';
import { withTunnel } from '../../packages/cli/src/tunnel/publish.ts';
import { Tunnel } from '../../packages/cli/src/tunnel/tunnel.ts';
import { CLI, gattway, startGattway, startProgram } from '../support/command.ts';
import { apart, scratch, standIns, startShare } from '../support/share.ts';

const FIRST = 'https://first-words.trycloudflare.com';
const SECOND = 'https://other-words.trycloudflare.com';
const FUNNEL = 'https://pi.tail1234.ts.net';
const PATIENT = { timeout: 20_000 };

/** An orphan may stay a zombie where nothing collects it. */
function isRunning({ pid }) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z ');
  } catch {
    return false;
  }
}

function createTunnel(name, { folder }, times = {}) {
  const [pauses, moves] = [[], []];
  const tunnel = new Tunnel(
    { ...PROVIDERS[name], program: `${folder}/${PROVIDERS[name].program}` },
    {
      port: 1,
      log: { warn: ({ pauseMs }) => pauseMs && pauses.push(pauseMs) },
      onMove: async (url) => void moves.push(url),
      times,
    },
  );
  onTestFinished(() => tunnel.close());
  return { tunnel, pauses, moves };
}

describe('--tunnel', { timeout: 60_000 }, () => {
  it('gives share its links, and new ones after a restart, and ends with it', async () => {
    const dataDir = scratch();
    const { env, runs } = standIns({ url: FIRST }, { url: SECOND, stubborn: true });
    const share = await startShare(['--tunnel', 'cloudflare'], {
      dataDir,
      env: { ...env, GATTWAY_HUB_KEY: 'k' },
    });
    expect(share.link).toBe(`${FIRST}/nearby/#gattway=${share.token}`);
    expect(share.stdout).toContain(`now on the internet, with its console and admin API, at ${FIRST}\n`);
    expect(share.stdout).toContain('Anyone on the internet who has this URL');
    expect(share.stdout).toContain(
      `<script src="${FIRST}/gattway.js" data-token="${share.token}" data-mode="always">`,
    );
    expect(runs()[0]).toMatchObject({ args: expect.arrayContaining(['--url', share.url]), variables: [] });

    process.kill(runs()[0].pid, 'SIGKILL');
    expect(await share.printed(/other-words\S+#gattway=(\S+)\n/)).toBe(share.token);
    expect(await gattway('console', 'link', '--data-dir', dataDir)).toContain(`${SECOND}/#sign-in=`);
    expect(await share.stop()).toBe(0);
    expect(runs().map(isRunning)).toEqual([false, false]);
  });

  it('lets serve tell clients apart behind the proxy, and does not outlive a killed gateway', async () => {
    const { env, runs } = standIns({ url: FUNNEL, stubborn: true });
    const gateway = await startGattway(['serve', ...apart(), '--tunnel', 'tailscale'], { env });
    expect(await gateway.printed(/on the internet.* at (\S+)\n/)).toBe(FUNNEL);
    expect(runs()[0].args).toEqual(['funnel', new URL(gateway.url).port]);

    const headers = { authorization: 'Bearer wrong', 'x-forwarded-for': '192.0.2.1, 192.0.2.2' };
    expect((await fetch(`${gateway.url}/v1/tenants`, { headers })).status).toBe(401);
    await expect.poll(() => gateway.stderr, PATIENT).toContain('"192.0.2.2"');

    await gateway.stop('SIGKILL');
    await expect.poll(() => runs().map(isRunning), PATIENT).toEqual([false]);
  });

  it('stops at Ctrl-C while it waits for an address', async () => {
    const { env, runs } = standIns({});
    const share = startProgram([CLI, 'share', ...apart(), '--port', '0', '--tunnel', 'cloudflare'], { env });
    await expect.poll(runs, PATIENT).toHaveLength(1);
    expect(await share.stop('SIGINT')).toBe(0);
    expect(runs().map(isRunning)).toEqual([false]);
  });

  it('says where to get a missing program, and prints no ready line', async () => {
    const args = [CLI, 'serve', ...apart(), '--port', '0', '--tunnel', 'cloudflare'];
    const gateway = startProgram(args, { env: { PATH: scratch() } });
    expect((await once(gateway.child, 'close'))[0]).toBe(1);
    expect(gateway.stderr).toContain(
      'error: The tunnel needs cloudflared, which is not on the PATH. Install',
    );
    expect(gateway.stdout).toBe('');
  });

  it('is checked by the doctor, which does not run it', () => {
    const { folder, runs } = standIns({});
    const flags = { tunnel: 'tailscale', host: '127.0.0.1' };
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv('PATH', folder);
    expect([examineTunnel(flags), runs()]).toMatchObject([[{ status: 'ok' }], []]);
    vi.stubEnv('PATH', scratch());
    expect(examineTunnel(flags)).toMatchObject([{ status: 'fail', fix: expect.stringContaining('Install') }]);
  });

  it.each([
    ['tailscale', { says: 'Logged out.', exit: 1 }, 'sudo tailscale up'],
    [
      'tailscale',
      { says: 'sending serve config: Access denied: serve config denied', exit: 1 },
      '--operator',
    ],
    [
      'tailscale',
      {
        says: 'Funnel is not enabled on your tailnet.\nTo enable, visit:\n\n   https://login.example/f?node=1\n',
      },
      'Enable it at https://login.example/f?node=1 and',
    ],
    [
      'cloudflare',
      { says: 'failed to request quick Tunnel: Post "https://api.trycloudflare.com/tunnel": EOF', exit: 1 },
      /exited with 1\. It said:\n {2}failed to request/,
    ],
    ['cloudflare', {}, 'gave no address in 0.2 s', { addressMs: 200 }],
  ])('explains why %s gave no address: %j', async (name, run, message, times) => {
    const programs = standIns(run);
    await expect(createTunnel(name, programs, times).tunnel.open()).rejects.toThrow(message);
    expect(programs.runs().filter(isRunning)).toEqual([]);
  });

  it('backs off, and tells of no move if the address stays', async () => {
    const programs = standIns(
      { url: FUNNEL, exit: 1 },
      { exit: 1 },
      { exit: 1 },
      { url: FUNNEL, exit: 1 },
      {},
    );
    const { tunnel, pauses, moves } = createTunnel('tailscale', programs, { firstPauseMs: 10 });
    await tunnel.open();
    await expect.poll(programs.runs, PATIENT).toHaveLength(5);
    expect({ pauses, moves }).toEqual({ pauses: [10, 20, 40, 80], moves: [] });
  });

  it.each([
    [{ publicUrl: 'https://a.example' }, '--public-url'],
    [{ tlsCert: 'cert.pem' }, '--tls-cert'],
    [{ trustedProxy: ['10.0.0.0/8'] }, '--trusted-proxy'],
    [{ host: '192.0.2.1' }, 'Give --host'],
  ])('refuses %j', (flags, message) => {
    expect(() => withTunnel({ tunnel: 'cloudflare', host: '127.0.0.1', ...flags })).toThrow(message);
  });
});
