import { pack, toBuffer, u16 } from '../bytes.ts';
import type { HostConnection, Permission } from './ble-host.ts';
import { AttError } from './definition.ts';
import { runHandler, warnOfFailure } from './handlers.ts';
import type { RawTable, Row } from './raw-table.ts';
import { encodeAttUuid } from './uuids.ts';

const Op = {
  error: 0x01,
  findInformation: 0x04,
  findByTypeValue: 0x06,
  readByType: 0x08,
  read: 0x0a,
  readBlob: 0x0c,
  readByGroupType: 0x10,
  write: 0x12,
  prepareWrite: 0x16,
  executeWrite: 0x18,
  writeCommand: 0x52,
} as const;
const AttCode = {
  invalidHandle: 0x01,
  readNotPermitted: 0x02,
  writeNotPermitted: 0x03,
  invalidPdu: 0x04,
  authentication: 0x05,
  invalidOffset: 0x07,
  queueFull: 0x09,
} as const;
const MAX_PREPARED = 128;
/** A list gives the size of its entries in one byte. */
const MAX_ENTRY = 255;

/** Serves a raw table on one connection. The MTU exchange and indications stay with ble-host. */
export class RawServer {
  readonly #table: RawTable;
  readonly #host: HostConnection;
  readonly #mtu: () => number;
  readonly #send: (pdu: Buffer) => void;
  readonly #prepared: { handle: number; offset: number; part: Buffer }[] = [];

  constructor(table: RawTable, host: HostConnection, mtu: () => number, send: (pdu: Buffer) => void) {
    this.#table = table;
    this.#host = host;
    this.#mtu = mtu;
    this.#send = send;
  }

  /** Returns whether the PDU is one that this server takes. */
  receive(request: Buffer): boolean {
    const [opcode = 0] = request;
    if (opcode === Op.error || !Object.values<number>(Op).includes(opcode)) return false;
    const refuse = (error: unknown): Buffer => {
      // Reading past the end of a short request is the one source of a RangeError here.
      if (!(error instanceof AttError || error instanceof RangeError)) warnOfFailure(error);
      const code = error instanceof AttError ? error.code : AttCode.invalidPdu;
      return pack(Op.error, opcode, request[1] ?? 0, request[2] ?? 0, code);
    };
    runHandler(
      () => this.#answer(opcode, request).catch(refuse),
      (response) => {
        if (opcode === Op.writeCommand || this.#host.disconnected) return;
        for (const pdu of this.#table.amend?.(response, request) ?? [response]) this.#send(toBuffer(pdu));
      },
    );
    return true;
  }

  async #answer(opcode: number, request: Buffer): Promise<Buffer> {
    if (opcode === Op.executeWrite) return this.#execute(request.readUInt8(1) === 1);
    const handle = request.readUInt16LE(1);
    switch (opcode) {
      case Op.read:
      case Op.readBlob: {
        const value = await this.#read(handle, opcode === Op.read ? 0 : request.readUInt16LE(3));
        return pack(opcode + 1, value.subarray(0, this.#mtu() - 1));
      }
      case Op.write:
      case Op.writeCommand:
        await this.#write(handle, request.subarray(3));
        return pack(Op.write + 1);
      case Op.prepareWrite:
        if (this.#prepared.length >= MAX_PREPARED) throw new AttError(AttCode.queueFull);
        this.#prepared.push({ handle, offset: request.readUInt16LE(3), part: request.subarray(5) });
        return pack(opcode + 1, request.subarray(1));
      default:
        return this.#search(opcode, request, handle, request.readUInt16LE(3));
    }
  }

  #search(opcode: number, request: Buffer, start: number, end: number): Buffer {
    const rows = this.#table.rows.filter(
      (row) => row.handle >= start && row.handle <= end && isSought(opcode, request, row),
    );
    const [first] = rows;
    if (!first) return pack(Op.error, opcode, u16(start), this.#table.endOfSearch);
    if (first.refuseSearch !== undefined)
      return pack(Op.error, opcode, u16(first.handle), first.refuseSearch);
    if (opcode === Op.readByType) this.#check(first.access.readPerm, AttCode.readNotPermitted);
    const entry = (row: Row): Buffer =>
      entryOf(opcode, row).subarray(0, Math.min(this.#mtu() - 2, MAX_ENTRY));
    const size = entry(first).length;
    const header = opcode === Op.findInformation ? [size === 4 ? 1 : 2] : [size];
    let response = pack(opcode + 1, opcode === Op.findByTypeValue ? [] : header);
    for (const row of rows) {
      const isAlike = entry(row).length === size && row.access.readPerm === first.access.readPerm;
      if (!isAlike || row.refuseSearch !== undefined || response.length + size > this.#mtu()) break;
      response = pack(response, entry(row));
    }
    return pack(response, this.#table.padding).subarray(0, this.#mtu());
  }

  #read(handle: number, offset: number): Promise<Buffer> {
    const { access } = this.#row(handle);
    this.#check(access.readPerm, AttCode.readNotPermitted);
    return new Promise((resolve, reject) => {
      access.onPartialRead?.(this.#host, offset, (code, value = Buffer.alloc(0)) =>
        code ? reject(new AttError(code)) : resolve(value),
      );
    });
  }

  #write(handle: number, value: Buffer): Promise<void> {
    const { access } = this.#row(handle);
    this.#check(access.writePerm, AttCode.writeNotPermitted);
    return new Promise((resolve, reject) => {
      access.onWrite?.(this.#host, true, value, (code) => (code ? reject(new AttError(code)) : resolve()));
    });
  }

  async #execute(commit: boolean): Promise<Buffer> {
    const prepared = this.#prepared.splice(0);
    const values = new Map<number, Buffer>();
    for (const { handle, offset, part } of commit ? prepared : []) {
      const before = values.get(handle) ?? Buffer.alloc(0);
      if (offset !== before.length) throw new AttError(AttCode.invalidOffset);
      values.set(handle, pack(before, part));
    }
    for (const [handle, value] of values) await this.#write(handle, value);
    return pack(Op.executeWrite + 1);
  }

  #row(handle: number): Row {
    const row = this.#table.rows.find((each) => each.handle === handle);
    if (!row) throw new AttError(AttCode.invalidHandle);
    return row;
  }

  #check(permission: Permission, notPermitted: number): void {
    if (permission === 'not-permitted') throw new AttError(notPermitted);
    const level = this.#host.smp?.currentEncryptionLevel;
    const isMet = permission === 'open' || (permission === 'encrypted' ? level : level?.mitm);
    if (!isMet) throw new AttError(AttCode.authentication);
  }
}

function isSought(opcode: number, request: Buffer, { attribute }: Row): boolean {
  if (opcode === Op.findInformation) return true;
  const type = encodeAttUuid(attribute.uuid);
  return request.subarray(5).equals(opcode === Op.findByTypeValue ? pack(type, attribute.value) : type);
}

function entryOf(opcode: number, { handle, end = handle, attribute }: Row): Buffer {
  if (opcode === Op.findInformation) return pack(u16(handle), encodeAttUuid(attribute.uuid));
  if (opcode === Op.readByType) return pack(u16(handle), attribute.value);
  return pack(u16(handle), u16(end), opcode === Op.readByGroupType ? attribute.value : []);
}
