import { EventEmitter, once } from 'node:events';
import { isCounted, msgpackCodec, notification, request, RPC_PATH } from '@gattway/protocol';
import { WebSocket } from 'ws';
import { STREAM } from './profile.ts';

/** As the polyfill's, so that the gateway has the same work. */
const ACK_DELAY_MS = 150;

/** Subscribes to STREAM of the token's granted device, speaking the wire protocol with as little work as can be. */
export async function listenBare(url, token, onValue) {
  const socket = new WebSocket(url.replace(/^http/, 'ws') + RPC_PATH, msgpackCodec.subprotocol);
  const events = new EventEmitter();
  const send = (message) => socket.send(msgpackCodec.encode(message));
  let received = -1; // The hello's reply is not counted.
  let ackTimer;

  function acknowledge() {
    ackTimer = undefined;
    send(notification('session.ack', { received }));
  }

  async function call(method, params) {
    send(request(method, method, params));
    const [{ result, error }] = await once(events, method);
    if (error) throw new Error(error.message);
    return result;
  }

  socket.on('message', (frame) => {
    for (const message of msgpackCodec.decode(frame)) {
      if (isCounted(message)) received++;
      if (message.method === 'gatt.value') onValue(message.params.value);
      else events.emit(message.id ?? message.method, message);
    }
    ackTimer ??= setTimeout(acknowledge, ACK_DELAY_MS);
  });

  await once(socket, 'open');
  await call('session.hello', { token, batch: true, resumable: true });
  const [{ id: device }] = await call('device.list', {});
  const table = once(events, 'gatt.services');
  await call('gatt.connect', { connection: 1, device });
  const [{ params }] = await table;
  const stream = params.services
    .flatMap((service) => service.characteristics)
    .find(({ uuid }) => uuid === STREAM);
  await call('gatt.subscribe', { connection: 1, attribute: stream.id });
  return socket;
}
