import { once } from 'node:events';
import { WebSocketServer } from 'ws';
import { createBridge } from './bridge.ts';

/** The plain tunnel: one JSON request and one reply for each call, and one message for each event. */
export async function serveTunnel(noble) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  server.on('connection', (socket) => {
    const send = (message) =>
      socket.send(JSON.stringify({ ...message, value: message.value?.toString('base64') }));
    const bridge = createBridge(noble, send);
    socket.on('error', () => {});
    socket.on('message', async (text) => {
      const { id, method, value, ...params } = JSON.parse(text);
      try {
        send({ id, ...(await bridge[method]({ ...params, value: value && Buffer.from(value, 'base64') })) });
      } catch (error) {
        send({ id, error: String(error) });
      }
    });
  });
  await once(server, 'listening');
  return `ws://127.0.0.1:${server.address().port}`;
}
