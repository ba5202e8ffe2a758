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
  /** Between pings. A socket that stays silent from one to the next is dropped. */
  heartbeatMs: number;
  /** For a peer to answer a close. */
  closeMs: number;
}

export const DEFAULT_ADMISSION_LIMITS: AdmissionLimits = {
  helloMs: 10_000,
  helloBytes: 32 * 1024,
  waitingSockets: 1024,
  waitingSocketsPerAddress: 256,
  failuresPerMinute: 20,
  apiRequestsPerMinute: 6000,
  heartbeatMs: 15_000,
  closeMs: 2000,
};
