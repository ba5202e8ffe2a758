import {
  LIMITS,
  isBlocklistedFilter,
  type Access,
  type DeviceInfo,
  type GattwayError,
  type RadioState,
} from '@gattway/protocol';
import type { Client } from '../client/client.ts';
import type { Session } from '../client/session.ts';
import { exception } from '../idl/operation.ts';
import type { Candidate } from '../types.ts';
import { blocklistedFilter, radioUnusable, rethrow, toException } from './errors.ts';
import type { DeviceRequest } from './options.ts';

/** Why no devices can be listed just now. */
export type Problem = GattwayError | Exclude<RadioState, 'ready'>;

export interface ChooserState {
  /** In the order in which they were first heard. */
  candidates: Candidate[];
  problem: Problem | undefined;
  /** What the token allows, once the gateway has said. */
  access: Access | undefined;
  isConnected: boolean;
  /** More devices match than the gateway can list. */
  isFull: boolean;
}

export interface ChooserActions {
  choose(id: string): void;
  /** Without an error, the request fails with the current problem, or else as cancelled by the user. */
  cancel(error?: unknown): void;
}

/** Whatever makes the choice: the dialog, or a program. */
export interface ChooserView {
  update(state: ChooserState): void;
  close(): void;
}

export type OpenChooserView = (actions: ChooserActions) => ChooserView;

export async function chooseDevice(
  client: Client,
  request: DeviceRequest,
  openView: OpenChooserView,
): Promise<DeviceInfo> {
  const isBlocked = (exemptions: string[] = []): boolean =>
    request.filters?.some((filter) => isBlocklistedFilter(filter, exemptions)) ?? false;
  if (isBlocked()) {
    // Only the gateway knows whether its operator made an exception.
    const session = client.session();
    await session.whenReady().catch(() => undefined);
    if (isBlocked(session.access?.exemptions)) throw blocklistedFilter('requestDevice');
  }
  return new Promise((resolve, reject) => new Chooser(client, request, openView, resolve, reject));
}

/** Keeps a list of candidates, across sessions if need be, until the view picks one or gives up. */
class Chooser implements ChooserActions {
  readonly #client: Client;
  readonly #request: DeviceRequest;
  readonly #resolve: (device: Promise<DeviceInfo>) => void;
  readonly #reject: (error: unknown) => void;
  readonly #view: ChooserView;
  readonly #candidates = new Map<string, Candidate>();
  readonly #stopFollowingClient: () => void;
  #open: { session: Session; chooser: number; stopListening(): void } | undefined;
  #failure: GattwayError | undefined;
  #isFull = false;
  #isDone = false;

  constructor(
    client: Client,
    request: DeviceRequest,
    openView: OpenChooserView,
    resolve: (device: Promise<DeviceInfo>) => void,
    reject: (error: unknown) => void,
  ) {
    this.#client = client;
    this.#request = request;
    this.#resolve = resolve;
    this.#reject = reject;
    this.#view = openView(this);
    client.keep(this);
    this.#openOn(client.session());
    this.#stopFollowingClient = client.listen({ started: (session) => this.#openOn(session) });
    this.#show();
  }

  choose(device: string): void {
    if (!this.#open || !this.#finish()) return;
    const { session, chooser } = this.#open;
    const chosen = session.request('chooser.choose', { chooser, device });
    chosen.catch(() => session.release('chooser.close', { chooser }));
    this.#resolve(chosen.catch(rethrow));
  }

  cancel(error?: unknown): void {
    if (!this.#finish()) return;
    this.#open?.session.release('chooser.close', { chooser: this.#open.chooser });
    const problem = this.#problem;
    const cause = typeof problem === 'string' ? radioUnusable(problem) : problem;
    const cancelled = exception('NotFoundError', 'User cancelled the requestDevice() chooser.');
    this.#reject(toException(error ?? cause ?? cancelled));
  }

  get #problem(): Problem | undefined {
    const { radio, offline } = this.#open?.session ?? {};
    return this.#failure ?? offline ?? (radio === 'ready' ? undefined : radio);
  }

  #openOn(session: Session): void {
    const chooser = session.nextId();
    const stopListening = session.listen({
      'chooser.device': ({ chooser: target, ...candidate }) => {
        const hasRoom = this.#candidates.has(candidate.id) || this.#candidates.size < LIMITS.devicesInRange;
        if (target === chooser && hasRoom) this.#put(candidate);
      },
      'chooser.signal': ({ chooser: target, id, rssi }) => {
        const candidate = this.#candidates.get(id);
        if (target === chooser && candidate) this.#put({ ...candidate, rssi });
      },
      'chooser.gone': ({ chooser: target, id }) => {
        if (target === chooser && this.#candidates.delete(id)) this.#show();
      },
      'chooser.full': ({ chooser: target, full }) => {
        if (target === chooser) this.#isFull = full;
        this.#show();
      },
      change: () => {
        this.#failure = undefined;
        this.#show();
      },
      ended: (error) => {
        if (error.reason === 'Aborted') return this.cancel(error);
        this.#open = undefined;
        this.#failure = error;
        this.#candidates.clear();
        this.#isFull = false;
        this.#show();
      },
    });
    this.#open = { session, chooser, stopListening };
    session.request('chooser.open', { chooser, ...this.#request }).catch((error) => {
      if (session.state !== 'idle') this.cancel(error);
    });
  }

  #put(candidate: Candidate): void {
    this.#candidates.set(candidate.id, candidate);
    this.#show();
  }

  #show(): void {
    const problem = this.#problem;
    // Nothing that a user could wait for mends this one.
    if (problem === 'unsupported') return this.cancel();
    const isConnected = this.#open?.session.state === 'connected';
    const candidates = this.#candidates;
    this.#view.update({
      // A thousand devices send two thousand signals a second, and the dialog reads only a few of the states.
      get candidates() {
        return [...candidates.values()];
      },
      problem,
      access: this.#open?.session.access,
      isConnected,
      isFull: this.#isFull,
    });
  }

  #finish(): boolean {
    if (this.#isDone) return false;
    this.#isDone = true;
    this.#open?.stopListening();
    this.#stopFollowingClient();
    this.#client.letGo(this);
    this.#view.close();
    return true;
  }
}
