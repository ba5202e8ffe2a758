import { crc32 } from 'node:zlib';
import { pack, u32 } from '../bytes.ts';
import type { DeviceDefinition } from '../device/definition.ts';
import { customise, type DeviceOverrides } from './common.ts';
import { type ImageDescription, parseInitPacket } from './dfu-init-packet.ts';

const SERVICE = 0xfe59;
const CONTROL_POINT = '8ec90001-f315-4f60-9fb8-838830daea50';
const PACKET = '8ec90002-f315-4f60-9fb8-838830daea50';
const FLASH_SIZE = 1024 * 1024;

const Operation = { create: 1, setReceipts: 2, checksum: 3, execute: 4, select: 6, response: 0x60 } as const;
const ObjectType = { command: 1, data: 2 } as const;
const Result = {
  success: [0x01],
  unknownOperation: [0x02],
  invalidParameter: [0x03],
  tooLarge: [0x04],
  unknownType: [0x07],
  notPermitted: [0x08],
  invalidInitPacket: [0x0b, 0x04],
  verificationFailed: [0x0b, 0x0c],
  noSpace: [0x0b, 0x0d],
};

/** What has arrived of the init packet or of the image. It comes in objects, each kept once executed. */
class Transfer {
  readonly maxObjectSize: number;
  readonly #parts: Buffer[] = [];
  #progress = { parts: 0, size: 0, crc: 0 };
  #executed = this.#progress;
  #objectEnd = 0;

  constructor(maxObjectSize: number) {
    this.maxObjectSize = maxObjectSize;
  }

  get executedSize(): number {
    return this.#executed.size;
  }

  get checksum(): number[] {
    return [...u32(this.#progress.size), ...u32(this.#progress.crc)];
  }

  get bytes(): Buffer {
    return Buffer.concat(this.#parts);
  }

  create(size: number): void {
    this.#progress = this.#executed;
    this.#parts.length = this.#executed.parts;
    this.#objectEnd = this.#executed.size + size;
  }

  append(data: Buffer): void {
    const { size, crc } = this.#progress;
    if (data.length === 0 || size + data.length > this.#objectEnd) return;
    this.#progress = { parts: this.#parts.push(data), size: size + data.length, crc: crc32(data, crc) };
  }

  /** False unless the object is whole. */
  execute(): boolean {
    if (this.#objectEnd === 0 || this.#progress.size !== this.#objectEnd) return false;
    this.#executed = this.#progress;
    return true;
  }
}

/** The bootloader's state outlasts a link, so that an upload can resume. */
class Bootloader {
  readonly #install: (image: Buffer) => void;
  #init = new Transfer(256);
  #image = new Transfer(4096);
  #current = this.#init;
  #expected: ImageDescription | undefined;
  #receiptEvery = 0;
  #packetsInObject = 0;

  constructor(install: (image: Buffer) => void) {
    this.#install = install;
  }

  control(request: Buffer): Buffer {
    return pack(Operation.response, request[0] ?? 0, this.#run(request));
  }

  /** Returns a receipt when one is due. */
  packet(data: Buffer): Buffer | undefined {
    this.#current.append(data);
    const due = this.#receiptEvery > 0 && ++this.#packetsInObject % this.#receiptEvery === 0;
    return due ? this.control(pack(Operation.checksum)) : undefined;
  }

  #run(request: Buffer): number[] {
    switch (request[0]) {
      case Operation.select:
        if (!this.#select(request[1])) return Result.unknownType;
        return [...Result.success, ...u32(this.#current.maxObjectSize), ...this.#current.checksum];
      case Operation.create:
        if (request.length !== 6) return Result.invalidParameter;
        return this.#select(request[1]) ? this.#create(request.readUInt32LE(2)) : Result.unknownType;
      case Operation.setReceipts:
        if (request.length !== 3) return Result.invalidParameter;
        this.#receiptEvery = request.readUInt16LE(1);
        return Result.success;
      case Operation.checksum:
        return [...Result.success, ...this.#current.checksum];
      case Operation.execute:
        if (!this.#current.execute()) return Result.notPermitted;
        return this.#current === this.#init ? this.#acceptInitPacket() : this.#acceptData();
      default:
        return Result.unknownOperation;
    }
  }

  #select(type: number | undefined): boolean {
    if (type !== ObjectType.command && type !== ObjectType.data) return false;
    this.#current = type === ObjectType.command ? this.#init : this.#image;
    return true;
  }

  #create(size: number): number[] {
    if (size === 0) return Result.invalidParameter;
    if (size > this.#current.maxObjectSize) return Result.tooLarge;
    if (this.#current === this.#init) this.#startOver();
    else if (this.#image.executedSize + size > (this.#expected?.size ?? 0)) return Result.notPermitted;
    this.#current.create(size);
    this.#packetsInObject = 0;
    return Result.success;
  }

  #acceptInitPacket(): number[] {
    this.#expected = parseInitPacket(this.#init.bytes);
    if (this.#expected && this.#expected.size <= FLASH_SIZE) return Result.success;
    const result = this.#expected ? Result.noSpace : Result.invalidInitPacket;
    this.#startOver();
    return result;
  }

  #acceptData(): number[] {
    const expected = this.#expected;
    if (this.#image.executedSize !== expected?.size) return Result.success;
    const image = this.#image.bytes;
    this.#startOver();
    if (!expected.matches(image)) return Result.verificationFailed;
    this.#install(image);
    return Result.success;
  }

  #startOver(): void {
    this.#current = this.#init = new Transfer(this.#init.maxObjectSize);
    this.#image = new Transfer(this.#image.maxObjectSize);
    this.#expected = undefined;
  }
}

interface DfuOptions extends DeviceOverrides {
  /** Given each image that matched its init packet. */
  onImage?: (image: Buffer) => void;
  /** Milliseconds from then until the target ends the link, to restart. Default 250. */
  restartDelay?: number;
}

/** A Nordic Secure DFU bootloader. It takes the init packets of `dfuInitPacket`. */
export function secureDfuTarget({
  onImage,
  restartDelay = 250,
  ...overrides
}: DfuOptions = {}): DeviceDefinition {
  let installed = false;
  const bootloader = new Bootloader((image) => {
    installed = true;
    onImage?.(image);
  });
  return customise(
    {
      name: 'DfuTarg',
      advertising: { services: [SERVICE], rssi: -50 },
      services: [
        {
          uuid: SERVICE,
          characteristics: [
            {
              uuid: PACKET,
              properties: ['writeWithoutResponse'],
              onWrite(data, { device }) {
                const receipt = bootloader.packet(data);
                if (receipt) device.characteristic(CONTROL_POINT).notify(receipt);
              },
            },
            {
              uuid: CONTROL_POINT,
              properties: ['write', 'notify'],
              onWrite(request, controlPoint) {
                installed = false;
                const response = bootloader.control(request);
                // The real bootloader answers the write first, and notifies after.
                queueMicrotask(() => controlPoint.notify(response));
                if (!installed) return;
                const { device } = controlPoint;
                const { link } = device;
                setTimeout(() => device.link === link && device.disconnect(), restartDelay).unref();
              },
            },
          ],
        },
      ],
    },
    overrides,
  );
}
