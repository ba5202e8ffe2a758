import type { DeviceRule } from '../claims.ts';
import type { DeviceIdentity } from '../ports.ts';

const indexes = new WeakMap<DeviceRule[], RuleIndex>();

/** A list of rules, arranged so that the time to match a device does not grow with the list. */
export class RuleIndex {
  readonly #addresses = new Set<string>();
  readonly #names = new Set<string>();
  readonly #prefixes = new Set<string>();
  readonly #services = new Set<string>();
  readonly #companies = new Set<number>();
  readonly #prefixLengths: number[];
  /** Many sessions go from the same old rules to the same new ones. */
  readonly #covered = new WeakMap<RuleIndex, boolean>();

  /** The list must not change afterwards. */
  static of(rules: DeviceRule[]): RuleIndex {
    let index = indexes.get(rules);
    if (!index) indexes.set(rules, (index = new RuleIndex(rules)));
    return index;
  }

  private constructor(rules: DeviceRule[]) {
    for (const rule of rules) {
      if ('address' in rule) this.#addresses.add(rule.address);
      else if ('name' in rule) this.#names.add(rule.name);
      else if ('prefix' in rule) this.#prefixes.add(rule.prefix);
      else if ('service' in rule) this.#services.add(rule.service);
      else this.#companies.add(rule.company);
    }
    this.#prefixLengths = [...new Set([...this.#prefixes].map(({ length }) => length))];
  }

  matches({ address, firstAddress, name, services, companies }: DeviceIdentity): boolean {
    return (
      this.#addresses.has(address) ||
      (firstAddress !== undefined && this.#addresses.has(firstAddress)) ||
      (name !== undefined && this.#matchesName(name)) ||
      services.some((uuid) => this.#services.has(uuid)) ||
      companies.some((company) => this.#companies.has(company))
    );
  }

  /** Whether every rule of `other` is here too. */
  covers(other: RuleIndex): boolean {
    if (other === this) return true;
    const covers =
      this.#covered.get(other) ??
      (isSubset(other.#addresses, this.#addresses) &&
        isSubset(other.#names, this.#names) &&
        isSubset(other.#prefixes, this.#prefixes) &&
        isSubset(other.#services, this.#services) &&
        isSubset(other.#companies, this.#companies));
    this.#covered.set(other, covers);
    return covers;
  }

  #matchesName(name: string): boolean {
    return (
      this.#names.has(name) ||
      this.#prefixLengths.some((length) => length <= name.length && this.#prefixes.has(name.slice(0, length)))
    );
  }
}

export function isSubset<Item>(some: Iterable<Item>, all: ReadonlySet<Item>): boolean {
  for (const item of some) if (!all.has(item)) return false;
  return true;
}
