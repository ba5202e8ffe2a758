import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Adapter } from '../sources/adapter-address.ts';
import { listAdapters } from '../sources/user-channel.ts';

/** Reads what Linux tells of itself in /sys, /proc, /run and /etc. What is missing or forbidden reads as empty. */
export class Machine {
  readonly #root: string;

  constructor(root = '/') {
    this.#root = root;
  }

  has(path: string): boolean {
    return existsSync(join(this.#root, path));
  }

  read(path: string): string {
    return this.readExactly(path)?.trim() ?? '';
  }

  /** Untrimmed, and undefined if the file cannot be read. */
  readExactly(path: string): string | undefined {
    try {
      return readFileSync(join(this.#root, path), 'utf8');
    } catch {
      return undefined;
    }
  }

  list(path: string): string[] {
    try {
      return readdirSync(join(this.#root, path));
    } catch {
      return [];
    }
  }

  /** No file has their addresses, so this asks the kernel, and throws if that fails. */
  adapters(): Adapter[] {
    return listAdapters('the adapters');
  }

  /** Whether a process of this name can be seen from here. */
  runs(name: string): boolean {
    return this.list('/proc').some((pid) => /^\d+$/.test(pid) && this.read(`/proc/${pid}/comm`) === name);
  }
}
