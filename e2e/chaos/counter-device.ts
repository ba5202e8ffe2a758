import { canonicalUuid } from '@gattway/protocol';

export const [SERVICE, COUNTER, SINK] = [0xc000, 0xc001, 0xc002].map(canonicalUuid);
const PERIOD_MS = 10;

function uint32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** A write that says which connection it came on, and its place in that connection's order. */
export function numberedWrite(connection, sequence, length) {
  return Buffer.concat([uint32(connection), uint32(sequence)], length);
}

/** Notifies consecutive numbers, and checks that each connection's writes arrive once and in order. */
export function counterDevice(name, ledger) {
  let count = 0;
  const counter = {
    uuid: COUNTER,
    onRead: () => uint32(count),
    onSubscribe(characteristic) {
      const notifyNext = () => characteristic.notify(Buffer.concat([uint32(count + 1)], 5)) && count++;
      const timer = setInterval(notifyNext, PERIOD_MS);
      return () => clearInterval(timer);
    },
  };
  const sink = {
    uuid: SINK,
    properties: ['write', 'writeWithoutResponse'],
    onWrite(value) {
      const [connection, sequence] = [value.readUInt32LE(0), value.readUInt32LE(4)];
      const expected = ledger.arrived.get(connection) ?? 0;
      ledger.check(sequence === expected, `${name} got write ${sequence} in place of ${expected}`);
      ledger.arrived.set(connection, sequence + 1);
      ledger.totals.writes++;
    },
  };
  return {
    name,
    mtu: 64,
    advertising: { interval: 30 },
    services: [{ uuid: SERVICE, characteristics: [counter, sink] }],
  };
}
