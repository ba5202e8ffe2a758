import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { recordingLog } from '../../../fixtures/admin.ts';
import { selfSigned } from '../../../fixtures/certificate.ts';
import { startTestHub } from '../../../fixtures/hub.ts';
import { startStack } from '../../../fixtures/stack.ts';
import { checkUplinkOptions } from '../src/uplink/options.ts';
import { probeHub } from '../src/uplink/probe.ts';

const KEY = `gwj_${'0'.repeat(16)}_${'0'.repeat(64)}`;

function setEnvironment(settings) {
  for (const name of ['https_proxy', 'no_proxy', 'all_proxy']) {
    for (const form of [name, name.toUpperCase()]) vi.stubEnv(form, settings[form]);
  }
}

beforeEach(() => () => vi.unstubAllEnvs());

/** A hub with TLS, and a proxy that asks for a password and leads every tunnel to that hub. */
async function start(password) {
  const tls = selfSigned();
  const hub = await startTestHub({ tls });
  const { port } = new URL(hub.url);
  const targets = [];
  const proxy = createServer().on('connect', ({ url, headers }, client) => {
    client.on('error', () => {});
    if (headers['proxy-authorization'] !== `Basic ${btoa('pi:s3cr@t')}`) {
      return client.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    }
    targets.push(url);
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    const upstream = connect(port, '127.0.0.1').on('error', () => client.destroy());
    client.pipe(upstream).pipe(client);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  setEnvironment({ HTTPS_PROXY: `http://pi:${password}@localhost:${proxy.address().port}` });
  const { key } = await hub.admin.gateways.create({ name: 'pi', tenants: ['acme'] });
  return { hub, targets, options: { url: `https://hub.localhost:${port}`, key, ca: tls.cert } };
}

describe('HTTPS_PROXY', () => {
  it("carries the uplink and the doctor's probe, which still verify the hub's certificate", async () => {
    const { hub, targets, options } = await start('s3cr%40t');
    const probe = probeHub(options);
    expect([await probe.time(), await probe.name()]).toEqual([expect.any(Number), 'pi']);
    await startStack({ devices: [], hub: options });
    await hub.sees('pi', true);
    expect(targets).toEqual(Array(3).fill(new URL(options.url).host));

    await expect(probeHub({ ...options, ca: undefined }).name()).rejects.toThrow('not trusted');
    // The certificate names the proxy's host, and not this address.
    const url = options.url.replace('hub.localhost', '[::ffff:127.0.0.1]');
    await expect(probeHub({ ...options, url }).name()).rejects.toThrow('does not match');
  });

  it('is named when it refuses, without the password', async () => {
    const { options } = await start('wr0ng');
    await expect(probeHub(options).time()).rejects.toThrow(/proxy localhost:\d+ refused .* 407/);
    const log = recordingLog();
    await startStack({ devices: [], hub: options, log });
    await expect.poll(() => log.lines.join()).toContain('Check the user and password in HTTPS_PROXY');
    expect(log.lines.join()).not.toContain('wr0ng');
  });

  it.each([
    [{ https_proxy: 'lower:1', HTTPS_PROXY: 'upper:1' }, 'https://hub.example', 'http://lower:1/'],
    [{ HTTPS_PROXY: 'https://a:b@proxy' }, 'wss://hub.example', 'https://proxy/'],
    [{ HTTPS_PROXY: 'proxy:1', NO_PROXY: 'other.example' }, 'https://hub.example', 'http://proxy:1/'],
    [{ HTTPS_PROXY: 'proxy:1', NO_PROXY: 'a, hub.example' }, 'https://hub.example', undefined],
    [{ HTTPS_PROXY: 'proxy:1', no_proxy: '.example' }, 'https://hub.example', undefined],
    [{ HTTPS_PROXY: 'proxy:1', no_proxy: '*' }, 'https://hub.example', undefined],
    [{ HTTPS_PROXY: 'proxy:1' }, 'https://localhost', undefined],
    [{ ALL_PROXY: 'socks5://proxy:1' }, 'https://hub.example', undefined],
  ])('as %j sends %s through %s', (settings, url, proxy) => {
    setEnvironment(settings);
    expect(checkUplinkOptions({ url, key: KEY }).proxy?.url.href).toBe(proxy);
  });

  it.each(['socks5://a:s3cret@proxy', 'http://a:s3cret@', 'http://a:s3cret%@proxy'])(
    'refuses %s',
    (value) => {
      setEnvironment({ HTTPS_PROXY: value });
      const check = () => checkUplinkOptions({ url: 'https://hub.example', key: KEY });
      expect(check).toThrow(/^HTTPS_PROXY: Expected(?!.*s3cret)/);
    },
  );
});
