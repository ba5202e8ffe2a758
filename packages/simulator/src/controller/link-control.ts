import type { LinkLayer, PeripheralEnd, Phy, Proposal, ProposalOutcome } from '../air.ts';
import { type Field, pack, u16 } from '../bytes.ts';
import { LeEvent, Status } from '../hci.ts';
import type { HostPort } from './host-port.ts';
import { type DataLength, LONGEST, SHORTEST } from './packet-time.ts';
import { hasFeature, LeFeature } from './profiles.ts';
import type { Settings } from './settings.ts';

const MAX_PROCEDURES = 8;
/** An update goes out in one connection event, and takes effect six later. */
const UPDATE_EVENTS = 7;
/** A request goes out in one connection event, and its response comes in the next. */
const REQUEST_EVENTS = 2;

export const PHY_CODES = { '1M': 1, '2M': 2, coded: 3 } as const;

/** Times are in milliseconds. */
export interface LinkParameters {
  interval: number;
  latency: number;
  supervisionTimeout: number;
  /** The longest connection event that the host wants, or 0 if it has no wish. */
  eventLength: number;
}

type Procedure = (peer: PeripheralEnd) => void;

interface ControlledLink {
  readonly handle: number;
  close(reason: number): void;
}

/** What the two link layers have agreed, and the procedures that change it, one after another. */
export class LinkControl {
  parameters: LinkParameters;
  phy: Phy = '1M';
  sending = SHORTEST;
  receiving = SHORTEST;
  readonly #link: ControlledLink;
  readonly #port: HostPort;
  readonly #settings: Settings;
  readonly #procedures: { run: Procedure; eventsLeft: number }[] = [];
  /** Tells the device how its request for parameters ended, while the host has yet to reply. */
  #answerProposal: ((outcome: ProposalOutcome) => void) | undefined;

  constructor(link: ControlledLink, port: HostPort, settings: Settings, parameters: LinkParameters) {
    this.#link = link;
    this.#port = port;
    this.#settings = settings;
    this.parameters = this.#grant(parameters);
  }

  get busy(): boolean {
    return this.#procedures.length > 0;
  }

  get encodedParameters(): Buffer {
    const { interval, latency, supervisionTimeout } = this.parameters;
    return pack(u16(Math.round(interval / 1.25)), u16(latency), u16(supervisionTimeout / 10));
  }

  /** Returns the status for the command that asked for it, as do the procedures below. */
  begin(run: Procedure, events = 1): number {
    if (this.#procedures.length >= MAX_PROCEDURES) return Status.disallowed;
    this.#procedures.push({ run, eventsLeft: this.#settings.pacedByAirTime ? events : 0 });
    return Status.success;
  }

  countEvent(): void {
    if (this.#procedures[0]) this.#procedures[0].eventsLeft--;
  }

  takeDue(): Procedure[] {
    const waiting = this.#procedures.findIndex(({ eventsLeft }) => eventsLeft > 0);
    return this.#procedures.splice(0, waiting < 0 ? Infinity : waiting).map(({ run }) => run);
  }

  update(parameters: LinkParameters): number {
    return this.#ask('connectionUpdate', UPDATE_EVENTS, (answer) => {
      if (answer === 'refuse') this.#reportParameters(Status.unacceptableParameters);
      else this.#apply(parameters);
    });
  }

  /** The host hears only of a change, so it hears nothing when the device declines. */
  setDataLength(wanted: DataLength): number {
    return this.#ask('dataLength', REQUEST_EVENTS, (answer) => {
      const sending = { octets: wanted.octets, time: Math.min(wanted.time, LONGEST.time) };
      const isSame = sending.octets === this.sending.octets && sending.time === this.sending.time;
      if (answer !== 'accept' || (isSame && this.receiving === LONGEST)) return;
      [this.sending, this.receiving] = [sending, LONGEST];
      const lengths = [sending.octets, sending.time, LONGEST.octets, LONGEST.time].flatMap(u16);
      this.#port.leEvent(LeEvent.dataLengthChange, u16(this.#link.handle), lengths);
    });
  }

  setPhy(phy: Phy): number {
    return this.#ask('phy', UPDATE_EVENTS, (answer) => {
      if (answer === 'accept') this.phy = phy;
      const status = answer === 'unsupported' ? Status.unsupportedRemoteFeature : Status.success;
      this.#report(LeEvent.phyUpdate, status, PHY_CODES[this.phy], PHY_CODES[this.phy]);
    });
  }

  /** Takes the device's request for parameters to the host. */
  propose(
    { interval, latency, supervisionTimeout }: Proposal,
    answer: (outcome: ProposalOutcome) => void,
  ): void {
    const units = Math.round(interval / 1.25);
    const fields = [this.#link.handle, units, units, latency, Math.round(supervisionTimeout / 10)];
    const status = this.begin(() => {
      const isHeard =
        hasFeature(this.#settings, LeFeature.parameterRequest) &&
        this.#port.reports(LeEvent.parameterRequest);
      if (!isHeard) return answer('unsupported');
      if (this.#answerProposal) return answer('refused');
      this.#answerProposal = answer;
      this.#port.leEvent(LeEvent.parameterRequest, fields.flatMap(u16));
    });
    if (status !== Status.success) answer('refused');
    this.#port.wake();
  }

  /** Takes the host's reply to such a request. A reply without parameters refuses it. */
  reply(parameters?: LinkParameters): number {
    const answer = this.#answerProposal;
    if (!answer) return Status.disallowed;
    const accept = (granted: LinkParameters): void => {
      this.#apply(granted);
      answer('accepted');
    };
    const status = parameters
      ? this.begin(() => accept(parameters), UPDATE_EVENTS)
      : this.begin(() => answer('refused'));
    if (status === Status.success) this.#answerProposal = undefined;
    return status;
  }

  #ask(what: keyof LinkLayer, events: number, then: (answer: LinkLayer[keyof LinkLayer]) => void): number {
    return this.begin(({ linkLayer }) => {
      if (linkLayer[what] === 'drop') this.#link.close(Status.connectionTimeout);
      else then(linkLayer[what]);
    }, events);
  }

  #apply(parameters: LinkParameters): void {
    this.parameters = this.#grant(parameters);
    this.#reportParameters(Status.success);
  }

  #grant(parameters: LinkParameters): LinkParameters {
    return { ...parameters, interval: this.#settings.pacing?.interval ?? parameters.interval };
  }

  #reportParameters(status: number): void {
    this.#report(LeEvent.connectionUpdate, status, this.encodedParameters);
  }

  #report(code: number, status: number, ...fields: Field[]): void {
    this.#port.leEvent(code, status, u16(this.#link.handle), ...fields);
  }
}
