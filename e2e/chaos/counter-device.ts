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

/** A table whose lists are padded and oddly ended, with a broken service, and a stray error before each read. */
function flawedTable(counter, sink) {
  const attributes = [
    { handle: 0x10, service: 0xff00, end: 0x14 },
    { handle: 0x11, characteristic: { uuid: 0xff01, value: [1] }, valueHandle: 0x22 },
    { handle: 0x20, service: SERVICE },
    { handle: 0x21, characteristic: counter },
    { handle: 0x23, uuid: 0x2902 },
    { handle: 0x24, characteristic: sink },
  ];
  const amend = (response, [opcode]) => (opcode === 0x0a ? [[0x01, 0x08, 1, 0, 0x0a], response] : undefined);
  return { attributes, endOfSearch: 0x0e, padding: Buffer.alloc(3), amend };
}

/**
 * Notifies consecutive numbers, and checks that each connection's writes arrive once and in order.
 * `kind` is `sound`, `sleepy` or `flawed`.
 */
export function counterDevice(name, kind, ledger) {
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
    advertising: { interval: kind === 'sleepy' ? 500 : 30 },
    ...(kind === 'flawed'
      ? { table: flawedTable(counter, sink) }
      : { services: [{ uuid: SERVICE, characteristics: [counter, sink] }] }),
  };
}
