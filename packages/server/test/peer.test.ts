import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { admissionLimits } from '../src/limits.ts';
import { Peer } from '../src/sockets/peer.ts';

/** A peer whose client answers no ping. `beat` resolves with how many pings that has had, or with 'dropped'. */
async function open() {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`, { autoPong: false });
  const [[ws, { socket: tcp }]] = await Promise.all([once(server, 'connection'), once(client, 'open')]);
  onTestFinished(() => {
    ws.terminate();
    server.close();
  });
  const peer = new Peer(ws, tcp, 1000);
  const dropped = once(client, 'close').then(() => 'dropped');
  let pings = 0;
  client.on('ping', () => pings++);
  return {
    peer,
    beat(times) {
      for (let n = 0; n < times; n++) peer.beat({ ping: 3, drop: 5 });
      peer.send('behind the pings');
      return Promise.race([once(client, 'message').then(() => pings), dropped]);
    },
    async speak() {
      client.send('a part of a message', { fin: false });
      await once(tcp, 'data');
    },
  };
}

it('pings only a socket that has been silent, and drops it only if it stays so', async () => {
  const { beat, speak } = await open();
  expect(await beat(2)).toBe(0);
  await speak();
  expect([await beat(2), await beat(1), await beat(1)]).toEqual([0, 1, 1]);
  await speak();
  expect([await beat(4), await beat(1)]).toEqual([2, 'dropped']);
});

it('does not drop a socket that it is not reading, until it reads again', async () => {
  const { peer, beat } = await open();
  peer.pause();
  expect(await beat(10)).toBe(2);
  peer.resume();
  expect([await beat(4), await beat(1)]).toEqual([3, 'dropped']);
});

it('waits as long for a pong as a program that sets only heartbeatMs expects', () => {
  expect(admissionLimits({ heartbeatMs: 60_000 }).pongMs).toBe(60_000);
  expect(admissionLimits({ heartbeatMs: 60_000, pongMs: 5 }).pongMs).toBe(5);
});
