// A host that speaks bare HCI, so that the tests see exactly what the controller sends.
import { onTestFinished } from 'vitest';
import { createSimulator } from '../src/index.ts';

export const le16 = (value) => [value & 0xff, value >> 8];
export const bytes = (hex) => [...Buffer.from(hex.replaceAll(' ', ''), 'hex')];
export const addressOf = (device) => [
  device.addressType === 'random' ? 1 : 0,
  ...bytes(device.address.replaceAll(':', '')).reverse(),
];

export class RawHost {
  /** Events and reassembled PDUs that nobody has taken yet. */
  inbox = [];
  fragmentSizes = [];
  #rest = Buffer.alloc(0);
  #frames = new Map();
  #waiters = new Set();

  constructor(stream) {
    this.stream = stream;
    stream.on('data', (chunk) => {
      let data = Buffer.concat([this.#rest, chunk]);
      while (data.length >= (data[0] === 4 ? 3 : 5)) {
        const size = data[0] === 4 ? 3 + data[2] : 5 + data.readUInt16LE(3);
        if (data.length < size) break;
        if (data[0] === 4) this.inbox.push({ event: data[1], data: data.subarray(3, size) });
        else this.#fragment(data.readUInt16LE(1) & 0xfff, data.subarray(5, size));
        data = data.subarray(size);
      }
      this.#rest = data;
      for (const waiter of this.#waiters) waiter();
    });
  }

  #fragment(handle, data) {
    this.fragmentSizes.push(data.length);
    const frame = Buffer.concat([this.#frames.get(handle) ?? Buffer.alloc(0), data]);
    this.#frames.set(handle, frame);
    if (frame.length < 4 + frame.readUInt16LE(0)) return;
    this.#frames.delete(handle);
    this.inbox.push({ handle, channel: frame.readUInt16LE(2), data: frame.subarray(4) });
  }

  take(matches) {
    return new Promise((resolve) => {
      const look = () => {
        const index = this.inbox.findIndex(matches);
        if (index < 0) return;
        this.#waiters.delete(look);
        resolve(this.inbox.splice(index, 1)[0].data);
      };
      this.#waiters.add(look);
      look();
    });
  }

  event = (code) => this.take((item) => item.event === code);
  leEvent = (code) => this.take((item) => item.event === 0x3e && item.data[0] === code);
  pdu = (handle, channel = 4) => this.take((item) => item.handle === handle && item.channel === channel);
  seen = (code) => this.inbox.filter((item) => item.event === code).map((item) => item.data);

  sendCommand(opcode, parameters = []) {
    this.stream.write(Buffer.from([1, ...le16(opcode), parameters.length, ...parameters]));
  }

  /** Resolves with the status, followed by the return parameters. */
  async command(opcode, parameters = []) {
    this.sendCommand(opcode, parameters);
    let isStatus;
    const data = await this.take(({ event, data }) => {
      isStatus = event === 0x0f;
      return (event === 0x0e || isStatus) && data.readUInt16LE(isStatus ? 2 : 1) === opcode;
    });
    return isStatus ? [data[0]] : [...data.subarray(3)];
  }

  /** A round trip through the controller, after which all that it had to say has arrived. */
  settle = () => this.command(0x1001);
  unmask = () => this.command(0x0c01, bytes('ffffffffffffff3f'));

  async scan({ active = true, filterDuplicates = false } = {}) {
    await this.command(0x200b, [Number(active), 16, 0, 16, 0, 0, 0]);
    await this.command(0x200c, [1, Number(filterDuplicates)]);
  }

  async report() {
    const data = await this.leEvent(2);
    const address = [...data.subarray(3, 10)];
    return { type: data[2], address, data: data.subarray(11, -1), rssi: data.readInt8(data.length - 1) };
  }

  async attempt(device, { interval = 6, timeout = 10, acceptList = false } = {}) {
    const timing = [interval, interval, 0, timeout, 0, 0].flatMap(le16);
    const [status] = await this.command(0x200d, [
      16,
      0,
      16,
      0,
      +acceptList,
      ...addressOf(device),
      0,
      ...timing,
    ]);
    return status;
  }

  async connect(device, options) {
    const status = await this.attempt(device, options);
    if (status !== 0) throw new Error(`LE Create Connection failed with ${status}`);
    return (await this.leEvent(1)).readUInt16LE(2);
  }

  send(handle, pdu, channel = 4) {
    const frame = [...le16(pdu.length), ...le16(channel), ...pdu];
    for (let offset = 0; offset < frame.length; offset += 27) {
      const part = frame.slice(offset, offset + 27);
      this.stream.write(
        Buffer.from([2, ...le16(handle | (offset ? 0x1000 : 0)), ...le16(part.length), ...part]),
      );
    }
  }

  async att(handle, pdu) {
    this.send(handle, pdu);
    const isAnswer = (opcode) => opcode === 1 || opcode === pdu[0] + 1;
    return [
      ...(await this.take((item) => item.handle === handle && item.channel === 4 && isAnswer(item.data[0]))),
    ];
  }

  read = (handle, attribute) => this.att(handle, [0x0a, ...le16(attribute.handle)]);
  write = (handle, attribute, value) => this.att(handle, [0x12, ...le16(attribute.handle), ...value]);
  /** `offset` is how far the configuration descriptor lies from the value. */
  subscribe = (handle, characteristic, bits = 1, offset = 1) =>
    this.write(handle, { handle: characteristic.handle + offset }, [bits, 0]);
  notification = async (handle) => (await this.pdu(handle)).subarray(3);
}

export async function start(options) {
  const simulator = createSimulator(options);
  onTestFinished(() => simulator.close());
  const host = new RawHost(simulator.openTransport());
  await host.unmask();
  return { simulator, host, device: simulator.devices[0] };
}

export async function startConnected(definition, options) {
  const started = await start({ ...options, devices: [definition] });
  return { ...started, link: await started.host.connect(started.device) };
}
