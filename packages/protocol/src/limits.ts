/** What a client must stay within. Each is set well above real use. */
export const LIMITS = {
  /** Of a frame from a client. */
  frameBytes: 256 * 1024,
  /** Messages in one frame, either way. */
  batchLength: 256,
  /** Depth of arrays and maps in a frame. */
  nesting: 16,
  tokenLength: 8192,
  /** Entries in `filters`, in `exclusionFilters`, and in each list inside a filter. */
  filters: 256,
  /** Entries in `optionalServices` and in `optionalManufacturerData`, and of each in a grant. */
  optionalEntries: 1024,
  requestsInFlight: 512,
  /** The widest credit window: write commands sent on one connection and not yet completed. */
  commandsInFlight: 2048,
  choosersPerSession: 8,
  /** How many devices a chooser offers, and a scan remembers. */
  devicesInRange: 2048,
  scansPerSession: 16,
  watchesPerSession: 256,
  connectionsPerSession: 32,
  /** Values in one reliable write. */
  reliableWrites: 64,
  /** The largest attribute value (Core Vol 3, Part F, 3.2.9). */
  valueBytes: 512,
  /** The longest device name (Core Vol 3, Part C, 3.2.2). */
  nameBytes: 248,
} as const;
