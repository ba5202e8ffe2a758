import type { Address } from '../address.ts';
import type { CentralEnd, Phy, Proposal } from '../air.ts';
import { pack, u16 } from '../bytes.ts';
import { checkChoice } from '../checks.ts';
import { Status } from '../hci.ts';
import type {
  GattModule,
  HostConnection,
  HostGatt,
  KeyRequest,
  Receiver,
  Sender,
  SmpModule,
} from './ble-host.ts';
import type { Database } from './database.ts';
import { Channel, type ConnectionParameters, type Pairing, type VirtualLink } from './definition.ts';
import { warnOfFailure } from './handlers.ts';
import type { Privacy } from './privacy.ts';
import { RawServer } from './raw-server.ts';
import type { RawTable } from './raw-table.ts';
import { Security } from './security.ts';

const Att = { mtuRequest: 0x02, mtuResponse: 0x03, findInformationResponse: 0x05 } as const;
const Signal = { reject: 0x01, parameterRequest: 0x12, parameterResponse: 0x13 } as const;
/** Disconnection, connection parameter update, and the credit-based channels' three. */
const SIGNALLING_REQUESTS = [0x06, 0x12, 0x14, 0x17, 0x19];
const SIGNALLING_TIMEOUT = 30_000;
const LINK_LAYER_TIMEOUT = 40_000;
const MAX_WAITING = 10_000;

/** What a device brings to each of its connections. */
export interface DeviceStack {
  address: Address;
  privacy: Privacy | undefined;
  mtu: number;
  pairing: Required<Pairing>;
  database: Database;
  /** Served in place of the database, which is then empty. */
  table: RawTable | undefined;
  gatt: GattModule;
  smp: SmpModule;
}

/** One connection on the device's side: ble-host's ATT and SMP over the link, and L2CAP signalling. */
export class Connection implements VirtualLink {
  readonly central: CentralEnd;
  readonly security: Security;
  requestKey: KeyRequest = () => {};
  readonly #stack: DeviceStack;
  readonly #host: HostConnection;
  readonly #gatt: HostGatt;
  readonly #receivers = new Map<number, Receiver>([[Channel.signalling, (pdu) => this.#signal(pdu)]]);
  readonly #timers = new Set<NodeJS.Timeout>();
  /** Settles what still waits for the central when the link ends. */
  readonly #waiting = new Set<() => void>();
  readonly #signalAnswers = new Map<number, (accepted: boolean) => void>();
  #lastSignal = 0;
  #lastSendFailed = false;

  constructor(central: CentralEnd, stack: DeviceStack) {
    this.central = central;
    this.#stack = stack;
    const address = stack.privacy?.address ?? stack.address;
    const host: HostConnection = {
      id: 'central',
      ownAddressType: address.type,
      ownAddress: address.text,
      peerAddressType: central.centralAddress.type,
      peerAddress: central.centralAddress.text,
      peerIdentityAddressType: central.centralAddress.type,
      peerIdentityAddress: central.centralAddress.text,
      disconnected: false,
      setTimeout: (callback, milliseconds) => this.#setTimeout(callback, milliseconds),
      disconnect: () => central.terminate(Status.remoteTerminated),
    };
    this.#host = host;
    const smp = new stack.smp.SmpSlaveConnection(
      host,
      (receiver) => this.#receivers.set(Channel.smp, receiver),
      this.#sender(Channel.smp, (pdu) => stack.privacy?.amend(pdu) ?? pdu),
      (handler) => (this.requestKey = handler),
      () => {},
      () => stack.database.hooks.bonded?.(host),
    );
    host.smp = this.security = new Security(smp, stack.pairing);
    const sendAtt = (pdu: Buffer): void => void central.send(Channel.att, pdu);
    const rawServer = stack.table && new RawServer(stack.table, host, () => this.mtu, sendAtt);
    this.#gatt = new stack.gatt.GattConnection(
      host,
      stack.database.table,
      (receiver) =>
        this.#receivers.set(Channel.att, (pdu) => {
          const admitted = this.#admit(pdu);
          if (!rawServer?.receive(admitted)) receiver(admitted);
        }),
      this.#sender(Channel.att, (pdu) => this.#fitToMtu(this.#limitMtu(pdu))),
      () => {},
    );
  }

  get mtu(): number {
    return this.#gatt.currentMtu;
  }

  get interval(): number {
    return this.central.interval;
  }

  get dataLength(): number {
    return this.central.dataLength;
  }

  get phy(): Phy {
    return this.central.phy;
  }

  get encrypted(): boolean {
    return this.security.isEncrypted;
  }

  get backlog(): number {
    return this.central.backlog;
  }

  /** A bonded central's subscriptions outlast its connections. */
  restoreSubscriptions(): void {
    this.#stack.database.hooks.restoreSubscriptions?.(this.#host);
    this.#stack.database.hooks.announceSubscriptions?.(this.#host);
    this.#stack.table?.linkChanged(true);
  }

  receive(channel: number, pdu: Buffer): void {
    try {
      this.#receivers.get(channel)?.(pdu);
    } catch (error) {
      warnOfFailure(error);
      this.central.close(Status.connectionTimeout);
    }
  }

  closed(): void {
    this.#host.disconnected = true;
    for (const timer of this.#timers) clearTimeout(timer);
    for (const giveUp of this.#waiting) giveUp();
    this.#stack.database.hooks.disconnected?.(this.#host);
    this.#stack.table?.linkChanged(false);
  }

  notify(handle: number, value: Buffer): boolean {
    this.#lastSendFailed = false;
    this.#gatt._notify(handle, value);
    return !this.#lastSendFailed;
  }

  async indicate(handle: number, value: Buffer): Promise<boolean> {
    return this.#ask((answer) => this.#gatt._indicate(handle, value, () => answer(true)));
  }

  async requestMtu(): Promise<number> {
    const answered = await this.#ask((answer) => this.#gatt.exchangeMtu(() => answer(true)));
    if (!answered) throw new Error('The link ended before the central answered');
    return this.mtu;
  }

  async requestParameters(parameters: ConnectionParameters): Promise<boolean> {
    const { interval, latency = 0, supervisionTimeout = 4000, via = 'l2cap' } = parameters;
    const proposal = { interval, latency, supervisionTimeout };
    if (checkChoice('via', via, ['l2cap', 'link-layer']) === 'l2cap') return this.#signalParameters(proposal);
    return this.#ask((answer) => {
      const cancel = this.#setTimeout(() => this.central.close(Status.responseTimeout), LINK_LAYER_TIMEOUT);
      this.central.propose(proposal, (outcome) => {
        cancel();
        if (outcome === 'unsupported') void this.#signalParameters(proposal).then(answer);
        else answer(outcome === 'accepted');
      });
    });
  }

  #signalParameters({ interval, latency, supervisionTimeout }: Proposal): Promise<boolean> {
    const id = (this.#lastSignal = (this.#lastSignal % 255) + 1);
    const units = u16(Math.round(interval / 1.25));
    const body = pack(units, units, u16(latency), u16(Math.round(supervisionTimeout / 10)));
    return this.#ask((answer) => {
      const cancel = this.#setTimeout(() => answer(false), SIGNALLING_TIMEOUT);
      this.#signalAnswers.set(id, (accepted) => {
        cancel();
        answer(accepted);
      });
      this.central.send(Channel.signalling, pack(Signal.parameterRequest, id, u16(body.length), body));
    });
  }

  /** Resolves with false if the link ends first. */
  #ask(begin: (answer: (result: boolean) => void) => void): Promise<boolean> {
    return new Promise((resolve) => {
      if (this.#waiting.size >= MAX_WAITING) return resolve(false);
      const giveUp = (): void => resolve(false);
      begin((result) => {
        this.#waiting.delete(giveUp);
        resolve(result);
      });
      this.#waiting.add(giveUp);
    });
  }

  #setTimeout(callback: () => void, milliseconds: number): () => void {
    if (this.#host.disconnected) return () => {};
    const cancel = (): void => {
      clearTimeout(timer);
      this.#timers.delete(timer);
    };
    const timer = setTimeout(() => {
      cancel();
      callback();
    }, milliseconds);
    this.#timers.add(timer);
    return cancel;
  }

  #sender(channel: number, amend: (pdu: Buffer) => Buffer): Sender {
    return (pdu, sent, acknowledged) => {
      this.#lastSendFailed = !this.central.send(channel, amend(pdu));
      sent?.();
      if (acknowledged) queueMicrotask(acknowledged);
    };
  }

  #signal(pdu: Buffer): void {
    const [code = 0, id = 0] = pdu;
    if (SIGNALLING_REQUESTS.includes(code)) {
      const notUnderstood = u16(0);
      this.central.send(Channel.signalling, pack(Signal.reject, id, u16(2), notUnderstood));
    } else {
      this.#signalAnswers.get(id)?.(code === Signal.parameterResponse && pdu[4] === 0 && pdu[5] === 0);
      this.#signalAnswers.delete(id);
    }
  }

  #admit(pdu: Buffer): Buffer {
    if (pdu.length > this.mtu) {
      this.central.reportViolation(`An ATT PDU of ${pdu.length} bytes was lost: the MTU is ${this.mtu}`);
    }
    return this.#limitMtu(pdu);
  }

  /** ble-host always offers 517, so the device's own limit is written into the exchange, both ways. */
  #limitMtu(pdu: Buffer): Buffer {
    if (pdu.length !== 3 || (pdu[0] !== Att.mtuRequest && pdu[0] !== Att.mtuResponse)) return pdu;
    return pack(pdu[0], u16(Math.min(pdu.readUInt16LE(1), this.#stack.mtu)));
  }

  /** ble-host puts more entries in a Find Information Response than the MTU has room for. */
  #fitToMtu(pdu: Buffer): Buffer {
    if (pdu[0] !== Att.findInformationResponse) return pdu;
    const entrySize = pdu[1] === 1 ? 4 : 18;
    return pdu.subarray(0, 2 + Math.floor((this.mtu - 2) / entrySize) * entrySize);
  }
}
