import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

/** A GATT-IP client, closed when the test ends. `call` resolves with the whole reply. */
export async function openGattIp(url) {
  const socket = new WebSocket(`${url.replace(/^http/, 'ws')}/gatt-ip`);
  onTestFinished(() => socket.terminate());
  const messages = [];
  socket.on('message', (data) => messages.push(JSON.parse(data)));
  const closed = new Promise((resolve) => socket.on('close', resolve));
  await once(socket, 'open');

  async function find(matches) {
    await expect.poll(() => messages.some(matches)).toBe(true);
    return messages.find(matches);
  }
  let lastId = 0;
  const client = {
    socket,
    messages,
    closed,
    call(method, params = {}) {
      const id = String(++lastId);
      socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
      return find((message) => message.id === id);
    },
    /** The params of the first such indication. */
    indicated: async (method, matches = (_params) => true) =>
      (await find(({ id, result, params }) => !id && result === method && matches(params))).params,
    /** Scans for a device, and connects. Resolves with the params of the reply. */
    async connect(name) {
      await client.call('ab');
      const { bb } = await client.indicated('ab', ({ bc }) => bc === name);
      await client.call('ac');
      return (await client.call('ad', { bb })).params;
    },
  };
  return client;
}
