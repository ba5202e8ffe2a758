import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A loopback TCP relay in front of `url`, which can delay, stall and cut what passes through it. */
export async function startRelay(url, { roundTripMs = 0 } = {}) {
  const target = new URL(url);
  const pairs = new Set();

  function forward(pair, from, to, direction) {
    const later = (action) => (roundTripMs ? setTimeout(action, roundTripMs / 2) : action());
    from.setNoDelay(true);
    from.on('error', () => {});
    from.on('data', (chunk) => {
      if (pair.isDead) return;
      relay.bytes[direction] += chunk.length;
      later(() => to.write(chunk));
    });
    from.on('close', () => {
      if (pair.sockets.every((socket) => socket.destroyed)) pairs.delete(pair);
      if (!pair.isDead) later(() => to.destroySoon());
    });
  }

  const server = createServer((client) => {
    if (relay.refusing) return void client.destroy();
    const upstream = connect(relay.targetPort, target.hostname);
    const pair = { sockets: [client, upstream], isDead: false };
    pairs.add(pair);
    forward(pair, client, upstream, 'up');
    forward(pair, upstream, client, 'down');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const eachSocket = (action) => [...pairs].flatMap(({ sockets }) => sockets).forEach(action);

  const relay = {
    url: `${target.protocol}//127.0.0.1:${server.address().port}`,
    /** Where new connections go. */
    targetPort: Number(target.port),
    /** While true, new connections are dropped. */
    refusing: false,
    bytes: { up: 0, down: 0 },
    /** Drops every connection, and both ends notice. */
    cut: () => eachSocket((socket) => socket.destroy()),
    /** From now on the present connections carry nothing, not even a close: they are half open. */
    blackHole: () => pairs.forEach((pair) => (pair.isDead = true)),
    /** Holds the present connections' traffic back until `flow`. */
    stall: () => eachSocket((socket) => socket.pause()),
    flow: () => eachSocket((socket) => socket.resume()),
    async close() {
      relay.cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
  return relay;
}
