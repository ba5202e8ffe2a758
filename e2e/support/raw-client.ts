import { EventEmitter, once } from 'node:events';
import {
  GattwayError,
  RPC_PATH,
  isCounted,
  jsonCodec,
  notification,
  parseUuid,
  request,
} from '@gattway/protocol';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

const WAIT_MS = 15_000;

let lastId = 0;

/** Speaks the wire protocol with none of the polyfill's manners. It is closed when the test ends. */
export class RawClient {
  /** Every message so far, in order. */
  messages = [];
  /** How many of them were counted, as a resuming client must say. */
  received = 0;
  /** The result of the hello. */
  welcome;
  /** Resolves with the close code. */
  closed;
  socket;
  #codec;
  #events = new EventEmitter().setMaxListeners(0);
  #helloId;

  /** Opens a socket and says nothing. Other options go to `ws`: `origin`, `headers`, `ca`. */
  static async open(url, { codec = jsonCodec, ...options } = {}) {
    const client = new RawClient();
    const socket = new WebSocket(url.replace(/^http/, 'ws') + RPC_PATH, codec.subprotocol, options);
    onTestFinished(() => socket.terminate());
    client.socket = socket;
    client.#codec = codec;
    client.closed = new Promise((resolve) => socket.on('close', resolve));
    socket.on('error', () => {});
    socket.on('close', () => client.#events.emit('change'));
    socket.on('message', (data, isBinary) => client.#receive(isBinary ? data : String(data)));
    await once(socket, 'open');
    return client;
  }

  /** Opens a session. `hello` holds further params for it. Rejects with the refusal's `GattwayError`. */
  static async start(url, token, { hello = {}, ...options } = {}) {
    const client = await RawClient.open(url, options);
    client.received = hello.resume?.received ?? 0;
    client.welcome = await client.call('session.hello', { token, ...hello });
    return client;
  }

  send(messages) {
    this.socket.send(this.#codec.encode(messages));
  }

  notify(method, params = {}) {
    this.send(notification(method, params));
  }

  /** An id for a request, chooser, scan or connection, that no client has used. */
  nextId() {
    return ++lastId;
  }

  /** Resolves with the result, or rejects with a `GattwayError`. */
  call(method, params = {}) {
    const id = this.nextId();
    if (method === 'session.hello') this.#helloId ??= id;
    this.send(request(id, method, params));
    return this.reply(id, this.messages.length);
  }

  async reply(id, from = 0) {
    const reply = await this.#find((message) => message.id === id, from, `reply ${id}`);
    if (reply.error) throw GattwayError.fromWire(reply.error);
    return reply.result;
  }

  /** The params of every such notification so far. */
  all(method) {
    return this.messages.filter((message) => message.method === method).map(({ params }) => params);
  }

  /** The params of the first such notification, past or future, that `matches`. */
  async notified(method, matches = (_params) => true) {
    return (await this.#find((message) => message.method === method && matches(message.params), 0, method))
      .params;
  }

  /** The reason for which the session was ended. */
  async ended() {
    return (await this.notified('session.ended')).error.data.reason;
  }

  /** Resolves once the gateway has dealt with everything sent before. */
  async roundTrip() {
    const nonce = this.nextId();
    this.notify('session.ping', { nonce });
    await this.notified('session.pong', (pong) => pong.nonce === nonce);
  }

  /** Picks a device by name in a chooser, by default with all its services. */
  async choose(name, request = { allServices: true }) {
    const chooser = this.nextId();
    await this.call('chooser.open', { chooser, ...request });
    const { id } = await this.notified(
      'chooser.device',
      (offer) => offer.chooser === chooser && offer.name === name,
    );
    return this.call('chooser.choose', { chooser, device: id });
  }

  /** Connects, and waits for the table. `at(uuid)` gives the params that name a characteristic or descriptor. */
  async connect(device) {
    const connection = this.nextId();
    const result = await this.call('gatt.connect', { connection, device: device.id });
    const isOurs = (params) => params.connection === connection;
    const { services } = await this.notified('gatt.services', isOurs);
    const at = (uuid) => {
      const wanted = parseUuid(typeof uuid === 'number' ? uuid.toString(16).padStart(4, '0') : uuid);
      const attribute = this.all('gatt.services')
        .findLast(isOurs)
        .services.flatMap((service) => service.characteristics)
        .flatMap((characteristic) => [characteristic, ...characteristic.descriptors])
        .find((candidate) => candidate.uuid === wanted);
      if (!attribute) throw new Error(`The table has no ${wanted}`);
      return { connection, attribute: attribute.id };
    };
    return {
      ...result,
      connection,
      device,
      services,
      at,
      /** The values notified so far, as Buffers. */
      values: () =>
        this.all('gatt.value')
          .filter(isOurs)
          .map(({ value }) => Buffer.from(value, 'base64')),
      /** The reason for which the connection was ended. */
      lost: async () => (await this.notified('gatt.disconnected', isOurs)).error.data.reason,
    };
  }

  async connectTo(name, request) {
    return this.connect(await this.choose(name, request));
  }

  #receive(frame) {
    for (const message of this.#codec.decode(frame)) {
      this.messages.push(message);
      const answersHello = this.#helloId !== undefined && message.id === this.#helloId;
      if (isCounted(message) && !answersHello) this.received++;
    }
    this.#events.emit('change');
  }

  async #find(matches, from, what) {
    const deadline = Date.now() + WAIT_MS;
    for (let next = from; ;) {
      for (; next < this.messages.length; next++)
        if (matches(this.messages[next])) return this.messages[next];
      if (this.socket.readyState === WebSocket.CLOSED) throw new Error(`The socket closed before ${what}`);
      const signal = AbortSignal.timeout(Math.max(0, deadline - Date.now()));
      await once(this.#events, 'change', { signal }).catch(() =>
        Promise.reject(new Error(`Still no ${what}`)),
      );
    }
  }
}

/** The reason for which a call is refused, or 'accepted'. */
export function outcome(call) {
  return call.then(
    () => 'accepted',
    (error) => error.reason ?? Promise.reject(error),
  );
}
