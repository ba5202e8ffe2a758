export interface ConnectionParameters {
  minIntervalMs: number;
  maxIntervalMs: number;
  latency: number;
  supervisionMs: number;
}

/** The parameters that a link has. */
export interface Timing {
  intervalMs: number;
  latency: number;
  supervisionMs: number;
}

/** Supervision takes seconds because a Pi shares its antenna with Wi-Fi. */
const PATIENT = { latency: 0, supervisionMs: 4000 };

const PACES = {
  fast: { minIntervalMs: 7.5, maxIntervalMs: 15, ...PATIENT },
  // Leaving an interval takes at least six of it, so an idle link must not be very slow.
  relaxed: { minIntervalMs: 45, maxIntervalMs: 60, ...PATIENT },
  slow: { minIntervalMs: 100, maxIntervalMs: 125, ...PATIENT },
} satisfies Record<string, ConnectionParameters>;

export type Pace = keyof typeof PACES;

/** With a device's `request`, the nearest that lies within it. */
export function parametersFor(pace: Pace, request?: ConnectionParameters): ConnectionParameters {
  const own = PACES[pace];
  if (!request) return own;
  const clamp = (ms: number): number => Math.min(Math.max(ms, request.minIntervalMs), request.maxIntervalMs);
  return { ...request, minIntervalMs: clamp(own.minIntervalMs), maxIntervalMs: clamp(own.maxIntervalMs) };
}

export function isFast({ maxIntervalMs, latency }: ConnectionParameters): boolean {
  return maxIntervalMs <= PACES.fast.maxIntervalMs && latency === 0;
}

/** Core Vol 4, Part E, 7.8.18. */
export function areValid({
  minIntervalMs,
  maxIntervalMs,
  latency,
  supervisionMs,
}: ConnectionParameters): boolean {
  const intervals = minIntervalMs >= 7.5 && minIntervalMs <= maxIntervalMs && maxIntervalMs <= 4000;
  const supervision = supervisionMs >= 100 && supervisionMs <= 32_000;
  return intervals && supervision && latency < 500 && supervisionMs > (1 + latency) * maxIntervalMs * 2;
}

/** L2CAP and HCI lay the four fields out alike. */
export function readParameters(bytes: Buffer): ConnectionParameters {
  return {
    minIntervalMs: bytes.readUInt16LE(0) * 1.25,
    maxIntervalMs: bytes.readUInt16LE(2) * 1.25,
    latency: bytes.readUInt16LE(4),
    supervisionMs: bytes.readUInt16LE(6) * 10,
  };
}

/** The 16-bit fields that end each command with parameters. The two zeros leave a connection event its whole interval. */
export function parameterFields(parameters: ConnectionParameters): number[] {
  const { minIntervalMs, maxIntervalMs, latency, supervisionMs } = parameters;
  return [minIntervalMs / 1.25, maxIntervalMs / 1.25, latency, supervisionMs / 10, 0, 0];
}
