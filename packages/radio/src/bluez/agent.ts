import type { Message } from './bus.ts';
import type { Daemon } from './daemon.ts';
import type { Pairing } from './pairing.ts';

const PATH = '/org/gattway/agent';
const REJECTED = 'org.bluez.Error.Rejected';

/**
 * Answers bluetoothd's questions about pairing, for the devices that this radio holds. Pairing that a device
 * demands goes to the machine's default agent, so this is that agent, but only while it has devices.
 */
export class Agent {
  readonly #daemon: Daemon;
  /** By device path. */
  readonly #pairings = new Map<string, Pairing>();
  /** Cancel names no device. It concerns the one question that an agent can have open. */
  #lastAsked: Pairing | undefined;

  constructor(daemon: Daemon) {
    this.#daemon = daemon;
    daemon.onCall = (call) => void this.#answer(call);
  }

  /** Never rejects: without the agent, devices that need no pairing still work. */
  async represent(device: string, pairing: Pairing): Promise<void> {
    const isFirst = this.#pairings.size === 0;
    this.#pairings.set(device, pairing);
    await Promise.all([
      isFirst && this.#tell('RegisterAgent', 'os', PATH, 'KeyboardDisplay'),
      this.#tell('RequestDefaultAgent', 'o', PATH),
    ]);
  }

  drop(device: string): void {
    if (this.#pairings.delete(device) && this.#pairings.size === 0)
      void this.#tell('UnregisterAgent', 'o', PATH);
  }

  async #tell(member: string, signature: string, ...values: string[]): Promise<void> {
    try {
      await this.#daemon.call('/org/bluez', 'AgentManager', member, signature, ...values);
    } catch (err) {
      this.#daemon.settings.log.debug({ err }, `${member} failed`);
    }
  }

  async #answer(call: Message): Promise<void> {
    const { bus } = this.#daemon;
    const [device = '', passkey = 0] = (call.body ?? []) as [string?, number?];
    const digits = String(passkey).padStart(6, '0');
    if (call.member === 'Cancel') this.#lastAsked?.withdraw();
    if (call.member === 'Cancel' || call.member === 'Release') return bus.reply(call);
    const pairing = this.#pairings.get(device);
    if (!pairing) return bus.refuse(call, REJECTED);
    this.#lastAsked = pairing;

    switch (call.member) {
      case 'RequestAuthorization':
        pairing.agree();
        return bus.reply(call);
      case 'DisplayPasskey':
        void pairing.ask('display', digits);
        return bus.reply(call);
      case 'RequestConfirmation':
        return (await pairing.ask('compare', digits)) ? bus.reply(call) : bus.refuse(call, REJECTED);
      case 'RequestPasskey': {
        const answer = await pairing.ask('enter');
        return typeof answer === 'string' ? bus.reply(call, 'u', Number(answer)) : bus.refuse(call, REJECTED);
      }
      default:
        return bus.refuse(call, REJECTED);
    }
  }
}
