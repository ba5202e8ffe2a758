import { GattwayError, Property, type Priority, type WriteMode } from '@gattway/protocol';
import { setDeadline } from '../deadline.ts';
import { Cid, type Connection } from '../hci/connection.ts';
import type { Characteristic, Link, LinkListener, LinkParameters, Service } from '../interface.ts';
import type { Deadlines } from '../options.ts';
import { Pairing, type PairingContext } from '../pairing/pairing.ts';
import { deferred } from '../waiting.ts';
import { AttBearer } from '../att/att-bearer.ts';
import { readDeviceName } from '../att/device-name.ts';
import type { TableCache } from '../discovery/known-table.ts';
import { findDescriptors } from '../discovery/preview.ts';
import { RemoteTable } from '../discovery/remote-table.ts';
import { Housekeeping } from './housekeeping.ts';
import { Inbox } from './inbox.ts';
import { OperationQueue } from './operation-queue.ts';
import { AttCode, isRefusal, Op, pdu, type Request } from '../att/pdu.ts';
import { Declaration, Searcher } from '../discovery/search.ts';
import { answerSignal } from './signalling.ts';
import {
  checkLength,
  Configuration,
  configure,
  readValue,
  writeReliably,
  writeValue,
} from '../att/values.ts';

const WANTS_SECURITY = [
  AttCode.insufficientAuthentication,
  AttCode.insufficientEncryption,
  AttCode.insufficientKeySize,
];
/** Values that a device may send before `connect()` has resolved. */
const MAX_EARLY = 4096;

type Report = (listener: LinkListener) => void;

/** The GATT client on one connection. */
export class GattLink implements Link {
  readonly #connection: Connection;
  readonly #deadlines: Deadlines;
  readonly #att: AttBearer;
  readonly #pairing: Pairing;
  readonly #queue = new OperationQueue();
  readonly #inbox = new Inbox();
  readonly #cache: TableCache;
  readonly #table: RemoteTable;
  readonly #housekeeping: Housekeeping;
  readonly #ending = new AbortController();
  readonly #closing = deferred<number>();
  readonly #early: Report[] = [];
  #listener: LinkListener | undefined;
  #freeSlot: (() => void) | undefined;
  #hasWarned = false;
  #isVerifying = false;
  #connected = true;

  constructor(connection: Connection, cache: TableCache, context: PairingContext) {
    const { deadlines } = context.settings;
    this.#connection = connection;
    this.#deadlines = deadlines;
    this.#cache = cache;
    this.#pairing = new Pairing(connection, context);
    this.#housekeeping = new Housekeeping(this.#queue, deadlines.firstOperation, this.#ending.signal);
    this.#table = new RemoteTable(this.address, cache, {
      changed: () => this.#report((listener) => listener.servicesChanged()),
      flawed: (flaws) => this.#warnOfFlaws(flaws),
    });
    this.#att = new AttBearer(
      {
        send: (frame) => connection.send(Cid.att, frame),
        value: (handle, value) => this.#onValue(handle, value),
        mtuChanged: (mtu) => this.#freeSlot && this.#report((listener) => listener.mtuChanged(mtu)),
        timedOut: () => this.#end('The device stopped answering.'),
      },
      deadlines.transaction,
    );
    connection.listener = {
      frame: (cid, data) => this.#onFrame(cid, data),
      encryptionChanged: (status) => this.#pairing.encryptionChanged(status),
      closed: (reason, status) => {
        this.#connected = false;
        this.#inbox.put(() => this.#onClosed(reason, status));
      },
    };
  }

  get mtu(): number {
    return this.#att.mtu;
  }

  get parameters(): LinkParameters {
    const { interval, format } = this.#connection;
    return { intervalMs: interval.timing.intervalMs, phy: format.phy, dataLength: format.dataLength };
  }

  get hasProvedFragile(): boolean {
    return this.#connection.hasProvedFragile;
  }

  get address(): string {
    return this.#connection.identity.address;
  }

  get isUsable(): boolean {
    return this.#connected && !this.#queue.failure;
  }

  /** Resolves on confirmed teardown, with HCI's reason. */
  get closed(): Promise<number> {
    return this.#closing.promise;
  }

  /** Never rejects: a device that refuses keeps the default. */
  exchangeMtu(): Promise<void> {
    return this.#queue.exclusive(() => this.#att.exchangeMtu()).catch(() => {});
  }

  /** Encrypts the link if its device is bonded. If that fails, rejects once the link has closed. */
  async resumeBond(signal: AbortSignal): Promise<void> {
    const giveUp = (): void => void this.disconnect();
    signal.addEventListener('abort', giveUp);
    try {
      await this.#pairing.resumeBond();
    } catch (error) {
      await this.disconnect();
      // The caller knows better what to say of a link that simply ended.
      if (!(error instanceof GattwayError) || error.reason !== 'Disconnected') throw error;
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }

  /** Called as `connect()` resolves. `listener` hears nothing until that promise's handlers have run. */
  handOver(listener: LinkListener, freeSlot: () => void): void {
    this.#freeSlot = freeSlot;
    this.#inbox.put(() => true);
    this.#inbox.put(() => {
      this.#listener = listener;
      for (const report of this.#early.splice(0)) report(listener);
    });
  }

  discover(uuids?: string[]): Promise<Service[]> {
    return this.#search((searcher) => this.#table.discover(searcher, uuids));
  }

  preview(uuids: string[]): Promise<Service[] | undefined> {
    return this.#search((searcher) => this.#table.preview(searcher, uuids));
  }

  read(handle: number): Promise<Uint8Array> {
    return this.#operate(() => readValue(this.#request, () => this.mtu, handle));
  }

  readName(): Promise<string | undefined> {
    return this.#housekeeping.soon(() => readDeviceName(this.#plainRequest, () => this.mtu));
  }

  async write(handle: number, value: Uint8Array, mode: WriteMode): Promise<void> {
    checkLength(value, mode, this.mtu);
    if (mode === 'without-response') {
      this.#housekeeping.noteOperation();
      const command = pdu(Op.writeCommand, [handle], value);
      return this.#queue.pipelined((onSent) => this.#connection.send(Cid.att, command, onSent));
    }
    return this.#operate(() => writeValue(this.#request, this.mtu, handle, value));
  }

  async writeReliably(writes: { handle: number; value: Uint8Array }[]): Promise<void> {
    for (const { value } of writes) checkLength(value, 'with-response', this.mtu);
    return this.#operate(() => writeReliably(this.#request, this.mtu, writes));
  }

  async readRssi(): Promise<number> {
    const { rssi } = await this.#connection.readRssi();
    if (rssi !== undefined) return rssi;
    if (!this.isUsable) throw new GattwayError('Disconnected', 'The link has ended.');
    throw new GattwayError('NotSupported', "The gateway's adapter does not tell the RSSI.");
  }

  setPriority(priority: Priority): void {
    this.#connection.interval.setPriority(priority);
  }

  subscribe(characteristic: Characteristic): Promise<void> {
    const { properties } = characteristic;
    const onlyIndicates = properties & Property.indicate && !(properties & Property.notify);
    const setting = onlyIndicates ? Configuration.indicate : Configuration.notify;
    return this.#operate(async () => {
      const { serviceChanged } = this.#table;
      const isServiceChanged = characteristic.handle === serviceChanged.handle;
      if (isServiceChanged && serviceChanged.isSubscribed) return;
      await findDescriptors(new Searcher(this.#request, this.#plainRequest), characteristic);
      await configure(this.#request, characteristic, setting);
      if (isServiceChanged) serviceChanged.isSubscribed = true;
    });
  }

  unsubscribe(characteristic: Characteristic): Promise<void> {
    return this.#operate(async () => {
      // The link has its own need of Service Changed.
      if (characteristic.handle === this.#table.serviceChanged.handle) return;
      await configure(this.#request, characteristic, Configuration.off);
    });
  }

  async disconnect(): Promise<void> {
    this.#end('The gateway ended the link.');
    await this.closed;
  }

  #operate<T>(procedure: () => Promise<T>): Promise<T> {
    this.#housekeeping.noteOperation();
    return this.#queue.exclusive(procedure);
  }

  #searcher(request: Request, optional: Request): Searcher {
    const { needsPlainDiscovery } = this.#cache;
    const searcher = new Searcher(request, (pdu) =>
      optional(pdu).catch((error: GattwayError) => {
        if (error.reason === 'Timeout') needsPlainDiscovery.set(this.address, true);
        throw error;
      }),
    );
    searcher.isPlain = needsPlainDiscovery.has(this.address);
    return searcher;
  }

  #search<T>(procedure: (searcher: Searcher) => Promise<T>): Promise<T> {
    return this.#queue.exclusive(async () => {
      const searcher = this.#searcher(this.#request, this.#plainRequest);
      const timer = setDeadline(this.#deadlines.discovery, () => searcher.expire());
      const result = await procedure(searcher).finally(() => timer.cancel());
      void this.#verifyTable();
      return result;
    });
  }

  /** Runs in the background, one request at a time, and never pairs. If it fails, the next discovery tries again. */
  async #verifyTable(): Promise<void> {
    if (this.#isVerifying) return;
    this.#isVerifying = true;
    const optional: Request = (request) => this.#housekeeping.whenIdle(() => this.#att.request(request));
    const required: Request = (request) =>
      optional(request).catch((error: unknown) => {
        throw isRefusal(error, WANTS_SECURITY) ? new GattwayError('Aborted', error.message) : error;
      });
    try {
      while (this.#table.isUnverified) await this.#table.verify(this.#searcher(required, optional), optional);
      this.#report((listener) => listener.previewsCompleted?.());
    } catch (err) {
      if (this.isUsable) this.#connection.log.debug({ address: this.address, err }, 'Cannot verify a table');
    }
    this.#isVerifying = false;
  }

  #warnOfFlaws(flaws: string[]): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const message = "A device's attribute table is flawed. What cannot be used is left out.";
    this.#connection.log.warn({ address: this.address, flaws }, message);
  }

  readonly #plainRequest: Request = (request) => this.#att.request(request);

  /** Where the device asks for security, raises that of the link and tries again. */
  readonly #request: Request = async (request) => {
    const { level } = this.#pairing;
    try {
      return await this.#att.request(request);
    } catch (error) {
      if (!isRefusal(error, WANTS_SECURITY)) throw error;
      if (this.#pairing.isUnderWay) await this.#listServices();
      await this.#pairing.refused(level, error.att);
      const response = await this.#request(request);
      await this.#pairing.satisfied();
      return response;
    }
  };

  /** Some devices that ask for security hear no Pairing Request before this, with which every phone begins. */
  async #listServices(): Promise<void> {
    await this.#att.request(pdu(Op.readByGroupType, [1, 0xffff, Declaration.primary])).catch(() => {});
  }

  #onFrame(cid: number, data: Buffer): void {
    const { requests } = this.#att;
    if (cid === Cid.att) this.#inbox.put(() => this.#att.receive(data, requests));
    else if (cid === Cid.smp) this.#pairing.receive(data);
    else if (cid === Cid.signalling) answerSignal(this.#connection, data);
  }

  #onValue(handle: number, value: Uint8Array): void {
    if (this.#early.length >= MAX_EARLY) return this.#end('The device sent too much while connecting.');
    this.#report((listener) => listener.value(handle, value));
    if (handle !== this.#table.serviceChanged.handle) return;
    this.#table.invalidate();
    this.#report((listener) => listener.servicesChanged());
  }

  #report(report: Report): void {
    if (this.#listener) report(this.#listener);
    else this.#early.push(report);
  }

  #end(reason: string): void {
    this.#rejectAll(reason);
    this.#connection.disconnect(reason);
  }

  #rejectAll(reason: string, status?: number): void {
    const error = this.#queue.failure ?? new GattwayError('Disconnected', reason);
    this.#att.fail(error);
    this.#pairing.end(error, status);
    this.#queue.fail(error);
    this.#ending.abort();
  }

  #onClosed(reason: string, status: number): void {
    this.#rejectAll(reason, status);
    // A procedure's rejection takes a few promise steps to reach its caller.
    setImmediate(() => {
      this.#freeSlot?.();
      this.#report((listener) => listener.closed(reason));
      this.#closing.resolve(status);
    });
  }
}
