/** What one check found. `skip` is for what cannot be told without changing something. */
export type Finding =
  | { check: string; status: 'ok' | 'skip'; message: string }
  | { check: string; status: 'warn' | 'fail'; message: string; fix: string };

/** Makes the findings of one check. */
export class Check {
  readonly #check: string;

  constructor(check: string) {
    this.#check = check;
  }

  ok(message: string): Finding {
    return { check: this.#check, status: 'ok', message };
  }

  skip(message: string): Finding {
    return { check: this.#check, status: 'skip', message };
  }

  warn(message: string, fix: string): Finding {
    return { check: this.#check, status: 'warn', message, fix };
  }

  fail(message: string, fix: string): Finding {
    return { check: this.#check, status: 'fail', message, fix };
  }

  /** Gattway's errors give the cause in their first sentence, and the fix in the rest, if they know one. */
  failWith(error: unknown, otherwise = 'Correct the option, or its GATTWAY_* variable.'): Finding {
    const text = error instanceof Error ? error.message : String(error);
    const [cause = text, ...fix] = text.split(/(?<=\.) (?=[A-Z])/);
    return this.fail(cause, fix.join(' ') || otherwise);
  }
}
