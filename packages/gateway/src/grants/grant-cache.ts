import { createHash } from 'node:crypto';
import { GrantBook, type GrantBookOptions } from './owner-grants.ts';
import type { Admission } from '../ports.ts';

export interface Loan {
  book: GrantBook;
  giveBack(): void;
}

interface OpenBook {
  tenantId: string;
  book: GrantBook;
  loaded: Promise<void>;
  loans: number;
}

function userOf({ claims, hello }: Admission): string | undefined {
  if (claims.subject !== undefined) return `subject:${claims.subject}`;
  // The browser's id opens its grants, so the store and the operator see only a hash.
  const { user } = hello.params;
  return user && `browser:${createHash('sha256').update(user).digest().toString('base64url', 0, 16)}`;
}

/** Keeps each owner's grant book in memory for as long as a session uses it. */
export class GrantLibrary {
  readonly #options: Omit<GrantBookOptions, 'owner'>;
  readonly #open = new Map<string, OpenBook>();

  constructor(options: Omit<GrantBookOptions, 'owner'>) {
    this.#options = options;
  }

  async borrow(admission: Admission): Promise<Loan> {
    const user = userOf(admission);
    const owner = { tenantId: admission.claims.tenantId, origin: admission.origin, user: user ?? '' };
    if (!user) return { book: new GrantBook({ ...this.#options, owner, store: undefined }), giveBack() {} };

    const key = JSON.stringify(owner);
    const open = this.#open.get(key) ?? openBook({ ...this.#options, owner });
    this.#open.set(key, open);
    open.loans++;
    const giveBack = (): void => {
      if (--open.loans === 0) this.#open.delete(key);
    };
    try {
      await open.loaded;
    } catch (error) {
      giveBack();
      throw error;
    }
    return { book: open.book, giveBack };
  }

  async dropDeleted(hasTenant: (tenantId: string) => boolean): Promise<void> {
    const open = [...this.#open.values()].filter(({ tenantId }) => hasTenant(tenantId));
    await Promise.all(open.map(({ book }) => book.dropDeleted()));
  }
}

function openBook(options: GrantBookOptions): OpenBook {
  const book = new GrantBook(options);
  return { tenantId: options.owner.tenantId, book, loaded: book.load(), loans: 0 };
}
