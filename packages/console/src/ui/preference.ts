const MAX_NAMES = 20;

/**
 * The names that were picked from a menu, the latest first. Screens offer different options, so each takes
 * the first that it has. A tab keeps its own list, and starts from the one that was last stored.
 */
export class Preference {
  readonly #key: string;
  #names: string[];

  constructor(menu: string) {
    this.#key = `gattway-console:${location.pathname}:${menu}`;
    this.#names = this.#load();
  }

  among(names: string[]): string | undefined {
    return this.#names.find((name) => names.includes(name));
  }

  pick(name: string): void {
    this.#names = [name, ...this.#names.filter((other) => other !== name)].slice(0, MAX_NAMES);
    try {
      localStorage.setItem(this.#key, JSON.stringify(this.#names));
    } catch {
      // Without storage the choice lasts as long as the page.
    }
  }

  /** Holds on to an option that nobody picked, behind all that were. */
  settle(name: string): void {
    this.#names = [...this.#names.slice(0, MAX_NAMES - 1), name];
  }

  #load(): string[] {
    try {
      const stored = JSON.parse(localStorage.getItem(this.#key) ?? '[]') as unknown[];
      return stored.filter((name) => typeof name === 'string');
    } catch {
      return [];
    }
  }
}
