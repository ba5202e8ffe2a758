import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { apiClient, recordingLog, startStack } from '../../../fixtures/admin.ts';

describe('HTTP', () => {
  it('declines an upgrade to h2c, and serves the request with its body', async () => {
    const stack = await startStack();
    const { key } = await stack.admin.keys.create({ tenant: 'acme' });
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    async function send(method, path, parts = [], more = {}) {
      const offer = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AAMAAABk' };
      const headers = {
        ...offer,
        authorization: `Bearer ${key}`,
        'content-type': 'application/json',
        ...more,
      };
      const sent = request(stack.url + path, { method, headers, agent });
      if (more.expect) await once(sent, 'continue');
      for (const part of parts) sent.write(part);
      return json((await once(sent.end(), 'response'))[0]);
    }
    expect(await send('GET', '/healthz')).toMatchObject({ status: 'ok' });
    const parts = ['{"subject":', ' '.repeat(100_000), '"ada"}'];
    const length = { 'content-length': parts.join('').length };
    for (const headers of [{}, length, { ...length, expect: '100-continue' }]) {
      expect(await send('POST', '/v1/tokens', parts, headers)).toMatchObject({ subject: 'ada' });
    }
  });

  it('answers a path that cannot be read in the usual shape', async () => {
    expect(await apiClient(await startStack())('GET /v1/tenants/%zz')).toEqual({
      status: 400,
      body: { error: { reason: 'Invalid', message: expect.any(String) } },
    });
  });

  it('logs where a bad key came from, and not the key', async () => {
    const log = recordingLog();
    await apiClient(await startStack({ log }), 'gwo_mistyped')('GET /v1/tokens');
    expect(log.lines.join()).toMatch(/Refused a caller .*127\.0\.0\.1.*Unauthorized/);
    expect(log.lines.join()).not.toContain('mistyped');
  });

  it("names a server in the OpenAPI document that keeps a proxy's path", async () => {
    const { servers } = (await apiClient(await startStack())('GET /v1/openapi.json')).body;
    expect(new URL(servers[0].url, 'https://example.com/ble/v1/openapi.json').pathname).toBe('/ble/');
  });

  it('lets a metrics key read the metrics, and nothing else', async () => {
    const stack = await startStack();
    const { key, id } = await stack.admin.keys.create({ kind: 'metrics' });
    const api = apiClient(stack, key);
    expect((await api('GET /metrics')).body).toContain('gattway_radio_ready');
    const { paths } = (await api('GET /v1/openapi.json')).body;
    for (const [path, methods] of Object.entries(paths)) {
      for (const method of Object.keys(methods)) {
        expect((await api(`${method.toUpperCase()} ${path}`)).status, path).toBe(403);
      }
    }
    await expect(stack.admin.keys.create({ kind: 'metrics', tenant: 'acme' })).rejects.toThrow('no tenant');
    await stack.admin.keys.delete({ id });
    expect((await api('GET /metrics')).status).toBe(401);
  });
});

describe('a client', () => {
  it('has a malformed request answered by its id, and counted', async () => {
    const stack = await startStack();
    const client = await stack.client({}, { hello: { resumable: true } });
    const replies = [];
    client.socket.on('message', (frame) => replies.push(JSON.parse(frame)));
    for (const bad of [{ method: 'device.list' }, { jsonrpc: '2.0', method: 7 }, { jsonrpc: '2.0' }]) {
      client.socket.send(JSON.stringify({ ...bad, id: 'bad' }));
    }
    await expect
      .poll(() => replies.findLast(({ method }) => method === 'session.ack')?.params.received)
      .toBe(3);
    expect(replies.filter(({ id }) => id === 'bad').map(({ error }) => error.code)).toEqual([
      -32600, -32600, -32600,
    ]);
    expect(await client.call('device.list')).toEqual([]);
  });

  it('that offers no subprotocol speaks JSON', async () => {
    const stack = await startStack();
    const socket = new WebSocket(`${stack.url.replace('http', 'ws')}/v1/rpc`);
    onTestFinished(() => socket.terminate());
    await once(socket, 'open');
    const params = { token: await stack.token() };
    socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'session.hello', params }));
    expect(JSON.parse((await once(socket, 'message'))[0])).toMatchObject({
      id: 1,
      result: { session: expect.any(String) },
    });
  });
});
