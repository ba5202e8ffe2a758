import type { Bond, Bonds } from '../interface.ts';
import { Listeners } from '../listeners.ts';
import type { Member } from './member.ts';

/** The bonds of one `bluez` radio. They are remembered while it is away, since its devices are still their tenants'. */
export class BluezBonds {
  readonly member: Member;
  readonly changes = new Listeners<void>();
  #remembered: { bonds: Bond[]; identities: Map<string, string> | undefined } | undefined;
  #reading: Promise<void> = Promise.resolve();

  constructor(member: Member) {
    this.member = member;
    const { bonds, radio } = member;
    const changed = (): void => {
      this.#reading = this.#read(bonds).catch(() => {});
      this.changes.emit();
    };
    bonds.onRemoval(changed);
    bonds.daemon?.onAddition(changed);
    radio.onStateChange((state) => state === 'ready' && changed());
  }

  /** False until the radio has been there once. */
  get areKnown(): boolean {
    return this.#remembered !== undefined;
  }

  /** The identity of the bonded device that BlueZ knows by this address. */
  async identify(address: string): Promise<string | undefined> {
    await this.#reading;
    return this.#remembered?.identities?.get(address);
  }

  async list(): Promise<Bond[]> {
    try {
      return await this.member.bonds.list();
    } catch (error) {
      if (!this.#remembered) throw error;
      return this.#remembered.bonds;
    }
  }

  async #read(source: Bonds): Promise<void> {
    const [bonds, identities] = await Promise.all([source.list(), source.daemon?.identities()]);
    this.#remembered = { bonds, identities };
  }
}
