import { messageOf } from '../errors.ts';
import type { KeyStore, Unsubscribe } from '../interface.ts';
import type { BondKeys, KeyRing } from '../key-ring.ts';
import type { Settings } from '../options.ts';

const BYTES = ['ltk', 'rand', 'irk'];

/** Copies a key ring to a store. Nobody waits for that, and what the store refuses is tried again. */
export class KeyWriter {
  readonly #store: KeyStore;
  readonly #settings: Settings;
  /** The addresses of the bonds that differ from the store's. */
  readonly #unsaved = new Set<string>();
  readonly #stopWatching: Unsubscribe;
  #hasOwnAddress: boolean;
  #timer: NodeJS.Timeout | undefined;
  #writing = Promise.resolve();
  #isFailing = false;
  #isClosed = false;

  /** Adds the store's bonds and address to the ring. A bond that the ring has already is the newer one. */
  static async open(store: KeyStore, settings: Settings): Promise<KeyWriter> {
    const { keys, log } = settings;
    const { ownAddress, bonds } = await store.load();
    const unsaved = keys.all.filter((bond) => bonds.get(bond.address) !== encode(bond));
    keys.ownAddress = ownAddress ?? keys.ownAddress;
    for (const [address, content] of bonds) {
      if (!keys.get(address) && !restore(keys, content)) log.warn({ address }, 'Cannot use a stored bond');
    }
    return new KeyWriter(store, settings, unsaved, ownAddress !== undefined);
  }

  private constructor(store: KeyStore, settings: Settings, unsaved: BondKeys[], hasOwnAddress: boolean) {
    this.#store = store;
    this.#settings = settings;
    this.#hasOwnAddress = hasOwnAddress;
    for (const { address } of unsaved) this.#unsaved.add(address);
    this.#stopWatching = settings.keys.changes.add((address) => {
      this.#unsaved.add(address);
      // The moment's wait lets a new bond get its owner, so that both are written at once.
      this.#flushAfter(0);
    });
    void this.flush();
  }

  /** Resolves with whether the store now has everything. */
  async flush(): Promise<boolean> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    await (this.#writing = this.#writing.then(() => this.#write()));
    return !this.#isFailing;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopWatching();
    await this.flush();
  }

  #flushAfter(ms: number): void {
    if (!this.#isClosed) this.#timer ??= setTimeout(() => void this.flush(), ms);
  }

  async #write(): Promise<void> {
    const { keys, log, deadlines } = this.#settings;
    const addresses = [...this.#unsaved];
    if (addresses.length === 0 && this.#hasOwnAddress) return;
    this.#unsaved.clear();
    const changes = new Map(addresses.map((address) => [address, encode(keys.get(address))]));
    try {
      await this.#store.save(keys.ownAddress, changes);
      this.#hasOwnAddress = true;
      this.#isFailing = false;
    } catch (error) {
      // Only the message is logged, since a database's error may carry the values of its query.
      if (!this.#isFailing) log.warn({ reason: messageOf(error) }, 'Cannot store the bonds; trying again');
      this.#isFailing = true;
      for (const address of addresses) this.#unsaved.add(address);
      this.#flushAfter(deadlines.watchdog);
    }
  }
}

function encode(keys: BondKeys | undefined): string | undefined {
  if (!keys) return undefined;
  const { ltk, rand, irk } = keys;
  const bytes = { ltk: ltk.toString('hex'), rand: rand.toString('hex'), irk: irk?.toString('hex') };
  return JSON.stringify({ ...keys, ...bytes });
}

function restore(ring: KeyRing, content: string): boolean {
  try {
    const keys = JSON.parse(content, (name, value: string) =>
      BYTES.includes(name) ? Buffer.from(value, 'hex') : value,
    ) as BondKeys;
    const isWhole = keys.ltk.length === 16 && keys.rand.length === 8 && (keys.irk?.length ?? 16) === 16;
    return isWhole && ring.put(keys);
  } catch {
    return false;
  }
}
