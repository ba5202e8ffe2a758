/** The limits on sockets and requests that are not yet trusted. docs/internals/limits.md states each. */
export interface AdmissionLimits {
  /** For a new socket to send its hello. */
  helloMs: number;
  helloBytes: number;
  /** Sockets that have not authenticated yet, in all and from one address. */
  waitingSockets: number;
  waitingSocketsPerAddress: number;
  /** Forged or malformed credentials from one address. */
  failuresPerMinute: number;
  /** To the admin API, from one tenant's keys. */
  apiRequestsPerMinute: number;
  /** A socket that has been silent this long is pinged. */
  heartbeatMs: number;
  /** If it then stays silent this long, it is dropped. The same as `heartbeatMs`, if only that is given. */
  pongMs: number;
  /** For a peer to answer a close. */
  closeMs: number;
}

const DEFAULTS: AdmissionLimits = {
  helloMs: 10_000,
  helloBytes: 32 * 1024,
  waitingSockets: 1024,
  waitingSocketsPerAddress: 256,
  failuresPerMinute: 20,
  apiRequestsPerMinute: 6000,
  // A page at rest speaks every 40 s, so this pings it only once in between.
  heartbeatMs: 21_000,
  pongMs: 9000,
  closeMs: 2000,
};

export function admissionLimits(given: Partial<AdmissionLimits> = {}): AdmissionLimits {
  return { ...DEFAULTS, pongMs: given.heartbeatMs ?? DEFAULTS.pongMs, ...given };
}
