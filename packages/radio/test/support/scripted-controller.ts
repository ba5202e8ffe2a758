import { Duplex } from 'node:stream';
import { bytes, connect, hexOf, open, u16 } from './helpers.ts';

export const Command = {
  disconnect: 0x0406,
  setEventMask: 0x0c01,
  reset: 0x0c03,
  readName: 0x0c14,
  writeLeHostSupported: 0x0c6d,
  readVersion: 0x1001,
  readBufferSize: 0x1005,
  readAddress: 0x1009,
  readRssi: 0x1405,
  setLeEventMask: 0x2001,
  readLeBufferSize: 0x2002,
  setRandomAddress: 0x2005,
  setScanParameters: 0x200b,
  setScanEnable: 0x200c,
  connect: 0x200d,
  cancel: 0x200e,
  update: 0x2013,
  encrypt: 0x2019,
};

const addressBytes = (address) => bytes(address.replaceAll(':', '')).reverse();

/** A device that is written byte by byte, for what no real stack would send. */
export class ScriptedDevice {
  /** Every frame from the host, as `[cid, hex]`. */
  frames = [];
  /** Keeps the controller's buffers, as a device at the edge of range does. */
  stuck = false;
  onConnect = () => {};
  /** By ATT opcode. Each returns the answer, several, or nothing. */
  answers = { 0x02: () => '03 1700' };

  constructor(controller, address) {
    this.controller = controller;
    this.address = address;
  }

  received(cid = 4) {
    return this.frames.filter(([channel]) => channel === cid).map(([, frame]) => frame);
  }

  send(frame, cid = 4) {
    const data = typeof frame === 'string' ? bytes(frame) : frame;
    this.sendFragment(0x2000, [...u16(data.length), ...u16(cid), ...data]);
  }

  sendFragment(flags, data) {
    this.controller.send([2, ...u16(this.handle | flags), ...u16(data.length), ...data]);
  }

  drop(reason = 0x08) {
    this.controller.links.delete(this.handle);
    this.controller.event(0x05, [0, ...u16(this.handle), reason]);
  }

  receive(fragment, isFirst) {
    this.partial = isFirst ? fragment : Buffer.concat([this.partial, fragment]);
    if (this.partial.length < 4 + this.partial.readUInt16LE(0)) return;
    const [cid, frame] = [this.partial.readUInt16LE(2), this.partial.subarray(4)];
    this.frames.push([cid, hexOf(frame)]);
    if (cid === 4) for (const answer of [this.answers[frame[0]]?.(frame) ?? []].flat()) this.send(answer);
  }
}

/**
 * The least that passes for a controller, with every answer open to change. It stands for the controllers
 * that differ from the simulator. All that it says in one turn of the event loop arrives as one chunk.
 */
export class ScriptedController {
  commands = [];
  devices = new Map();
  links = new Map();
  scanning = false;
  /** The address that it is trying to connect to. */
  initiating = undefined;
  /** Ways in which the host broke the rules. */
  violations = [];
  bufferCount = 8;
  buffersUsed = 0;
  credits = 1;
  opened = 0;
  chunkSize = Infinity;
  outgoing = [];
  nextHandle = 0;

  handlers = {
    [Command.reset]: () => {
      this.links.clear();
      this.scanning = false;
      this.initiating = undefined;
      return [0];
    },
    [Command.setEventMask]: () => [0],
    [Command.setLeEventMask]: () => [0],
    [Command.readVersion]: () => [0, 9, 0, 0, 9, 0, 0, 0, 0],
    [Command.readAddress]: () => [0, 1, 2, 3, 4, 5, 6],
    [Command.readLeBufferSize]: () => [0, 27, 0, this.bufferCount],
    [Command.setScanParameters]: () => [this.scanning ? 0x0c : 0],
    [Command.setScanEnable]: ([enable]) => {
      if (enable && this.initiating) this.violations.push('scanned while connecting');
      this.scanning = enable === 1;
      return [0];
    },
    [Command.connect]: (parameters) => {
      if (this.scanning || this.initiating) this.violations.push('connected while busy');
      this.status(Command.connect, 0);
      this.initiating = hexOf(Buffer.from(parameters.subarray(6, 12)).reverse()).replace(/..(?!$)/g, '$&:');
      if (this.devices.has(this.initiating)) this.establish(this.devices.get(this.initiating));
    },
    [Command.cancel]: () => {
      this.complete(Command.cancel, [this.initiating ? 0 : 0x0c]);
      if (this.initiating) this.connectionFailed(0x02);
    },
    [Command.disconnect]: (parameters) => {
      const device = this.links.get(parameters.readUInt16LE(0));
      this.status(Command.disconnect, device ? 0 : 0x02);
      device?.drop(0x16);
    },
    [Command.update]: () => this.status(Command.update, 0),
  };

  unknown = (opcode) => this.complete(opcode, [0x01]);

  open = () => {
    this.opened++;
    this.credits = 1;
    this.outgoing = [];
    this.stream = new Duplex({
      read() {},
      write: (packet, _encoding, done) => {
        if (packet[0] === 1) this.onCommand(packet.readUInt16LE(1), packet.subarray(4));
        else this.onData(packet);
        done();
      },
    });
    return this.stream;
  };

  addDevice(address = `00:00:00:00:00:0${this.devices.size + 1}`) {
    const device = new ScriptedDevice(this, address);
    this.devices.set(address, device);
    return device;
  }

  sent(opcode) {
    return this.commands.filter(([code]) => code === opcode).map(([, parameters]) => parameters);
  }

  send(packet) {
    if (this.outgoing.push(Buffer.from(packet)) > 1) return;
    setImmediate(() => {
      const all = Buffer.concat(this.outgoing.splice(0));
      if (this.granted !== undefined) [this.credits, this.granted] = [this.granted, undefined];
      for (let at = 0; at < all.length; at += this.chunkSize) {
        this.stream.push(all.subarray(at, at + this.chunkSize));
      }
    });
  }

  event(code, parameters) {
    this.send([4, code, parameters.length, ...parameters]);
  }

  complete(opcode, result, credits = 1) {
    this.granted = credits;
    this.event(0x0e, [credits, ...u16(opcode), ...result]);
  }

  status(opcode, status) {
    this.granted = 1;
    this.event(0x0f, [status, 1, ...u16(opcode)]);
  }

  /** Each report is `[type, address, hex]`. */
  advertise(...reports) {
    const encoded = reports.flatMap(([type, address, data]) => {
      return [type, 0, ...addressBytes(address), bytes(data).length, ...bytes(data), 0xc4];
    });
    this.event(0x3e, [0x02, reports.length, ...encoded]);
  }

  establish(device) {
    this.initiating = undefined;
    device.handle = this.nextHandle++;
    this.links.set(device.handle, device);
    const timing = [...u16(6), ...u16(0), ...u16(10), 0];
    this.event(0x3e, [0x01, 0, ...u16(device.handle), 0, 0, ...addressBytes(device.address), ...timing]);
    device.onConnect();
  }

  connectionFailed(status) {
    this.initiating = undefined;
    this.event(0x3e, [0x01, status, ...Buffer.alloc(17)]);
  }

  release(device, count) {
    this.buffersUsed -= count;
    this.event(0x13, [1, ...u16(device.handle), ...u16(count)]);
  }

  onCommand(opcode, parameters) {
    if (this.credits-- < 1) this.violations.push('sent a command without credit');
    this.commands.push([opcode, parameters]);
    if (!this.handlers[opcode]) return this.unknown(opcode);
    const result = this.handlers[opcode](parameters);
    if (result) this.complete(opcode, result);
  }

  onData(packet) {
    const device = this.links.get(packet.readUInt16LE(1) & 0x0fff);
    if (!device) return;
    if (packet.length > 5 + 27) this.violations.push('sent too long a packet');
    if (++this.buffersUsed > this.bufferCount) this.violations.push('sent data without a buffer');
    if (device.stuck) return;
    this.release(device, 1);
    device.receive(packet.subarray(5), !(packet[2] & 0x10));
  }
}

/** A radio with a link to one scripted device. `prepare` runs before the radio opens. */
export async function scriptedLink(prepare = () => {}, options = {}) {
  const controller = new ScriptedController();
  const device = controller.addDevice();
  prepare(device, controller);
  const radio = await open(controller.open, options);
  return { controller, device, radio, ...(await connect(radio, device)) };
}
