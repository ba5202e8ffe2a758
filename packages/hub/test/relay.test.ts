import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ClusterConnection } from '../src/cluster/cluster-connection.ts';
import { Multiplexer } from '../src/relay/multiplexer.ts';
import { splice } from '../src/relay/splice.ts';
import { WINDOW_BYTES } from '../src/relay/stream.ts';

const SEEDED = { seed: 7, numRuns: 50 };

/** Two multiplexers, back to back. `accepted` holds the streams that the near one opened. */
function connect() {
  const accepted = [];
  const sendTo = (other) => (message) => queueMicrotask(() => other().receive(message));
  const near = new Multiplexer({ dialled: true, send: sendTo(() => far), accept() {} });
  const far = new Multiplexer({
    dialled: false,
    send: sendTo(() => near),
    accept: (stream) => accepted.push(stream),
  });
  return { near, far, accepted };
}

function record(stream) {
  const heard = { frames: [], code: undefined };
  stream.listen({ frame: (frame) => heard.frames.push(frame), closed: (code) => (heard.code = code) });
  return heard;
}

const summary = (frame) => `${typeof frame} ${frame.length} ${frame.at(0)} ${frame.at(-1)}`;

describe('streams', () => {
  it('carry frames of any size and kind in order, and then the close', async () => {
    const size = fc.oneof(fc.nat(100), fc.nat(400_000), fc.constantFrom(32_767, 32_768, 32_769, 65_536));
    await fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(size, fc.boolean())), async (shapes) => {
        const frames = shapes.map(([size, isText], i) =>
          isText ? `${'é'.repeat(size)}${i}` : Buffer.alloc(size, i),
        );
        const { near, far, accepted } = connect();
        const stream = near.open('');
        for (const frame of frames) stream.send(frame);
        stream.close(1001);
        const answer = record(stream);
        await turn();
        const heard = record(accepted[0]);
        await turn();
        expect([heard.frames.map(summary), heard.code]).toEqual([frames.map(summary), 1001]);
        accepted[0].close(4001);
        await turn();
        expect([answer.code, near.size, far.size]).toEqual([4001, 0, 0]);
      }),
      SEEDED,
    );
  });

  it('hold back only the sender whose reader has paused, through a relay too', async () => {
    const [first, second] = [connect(), connect()];
    const senders = [first.near.open(''), first.near.open('')];
    await turn();
    for (const stream of first.accepted) splice(stream, second.near.open(''));
    await turn();
    const [stalled, flowing] = second.accepted.map(record);
    second.accepted[0].pause();
    for (let i = 0; i < 200; i++) for (const sender of senders) sender.send(Buffer.alloc(10_000));
    await expect.poll(() => flowing.frames.length).toBe(200);
    expect(senders[0].bufferedAmount).toBeGreaterThan(2_000_000 - 5 * WINDOW_BYTES);
    second.accepted[0].resume();
    await expect.poll(() => stalled.frames.length).toBe(200);
  });

  it('refuse a peer that ignores its window, or opens too many', async () => {
    const packet = (id, length) => {
      const bytes = Buffer.alloc(11 + length);
      bytes.writeUIntBE(id, 1, 6);
      bytes.writeUInt32BE(length, 7);
      return bytes;
    };
    const hub = () => new Multiplexer({ dialled: false, maxAccepted: 2, send() {}, accept() {} });
    expect(() => hub().receive(Buffer.concat(Array(6).fill(packet(1, 32_768))))).toThrow('window');
    expect(() => hub().receive(Buffer.concat([1, 3, 5].map((id) => packet(id, 1))))).toThrow('too many');
    expect(() => hub().receive(packet(1, 10).subarray(0, 15))).toThrow('malformed');
  });
});

describe('a trunk', () => {
  it('aborts its streams when any message is lost, the last included, and delivers nothing past the gap', async () => {
    for (const lost of [1, 2, 3, undefined]) {
      let heard;
      const causes = [];
      const broken = (cause) => causes.push(cause);
      const far = new ClusterConnection({
        room: () => Infinity,
        dialled: false,
        send() {},
        accept: (stream) => (heard = record(stream)),
        broken,
      });
      const send = (sequence, message) => sequence === lost || far.receive(sequence, message);
      const near = new ClusterConnection({ room: () => Infinity, dialled: true, send, accept() {}, broken });
      const stream = near.streams.open('');
      for (const frame of ['1', '2', '3']) {
        await turn();
        stream.send(frame);
      }
      await turn();
      near.beat();
      expect(heard).toEqual({ frames: ['1', '2', '3'].slice(0, lost && lost - 1), code: lost && 1006 });
      expect(causes).toEqual(lost ? ['A message was lost.'] : []);
    }
  });

  it('ends when the other node falls silent', () => {
    const trunk = new ClusterConnection({
      room: () => Infinity,
      dialled: true,
      send() {},
      accept() {},
      broken() {},
    });
    const heard = record(trunk.streams.open(''));
    for (let i = 0; i < 6; i++) trunk.beat();
    expect(heard.code).toBeUndefined();
    trunk.beat();
    expect(heard.code).toBe(1006);
  });
});
