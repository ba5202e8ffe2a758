/** What the devices and clients of one run saw. */
export class Ledger {
  violations = [];
  /** How many writes have arrived, by connection. */
  arrived = new Map();
  totals = { connections: 0, disconnections: 0, notifications: 0, writes: 0, resumes: 0 };
  /** Calls into the API that have not settled. */
  pending = 0;

  check(holds, violation) {
    if (!holds && this.violations.length < 20) this.violations.push(violation);
  }

  async track(call) {
    this.pending++;
    try {
      return await call;
    } finally {
      this.pending--;
    }
  }
}
