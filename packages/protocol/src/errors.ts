/** Stable: a code is never reused or renumbered. docs/internals/protocol.md says what each means. */
export const ERROR_CODES = {
  ParseError: -32700,
  InvalidRequest: -32600,
  MethodNotFound: -32601,
  InvalidParams: -32602,
  InternalError: -32603,

  HelloRequired: 1000,
  TokenMalformed: 1001,
  TokenAlgorithm: 1002,
  TokenUnknownKey: 1003,
  TokenSignature: 1004,
  TokenExpired: 1005,
  TokenNotYetValid: 1006,
  TokenRevoked: 1007,
  TokenOrigin: 1008,
  TokenMismatch: 1009,
  TokenGateway: 1010,
  TooManyAttempts: 1011,

  SessionLost: 2000,
  SessionEvicted: 2001,
  SlowReader: 2002,
  GatewayOffline: 2003,
  GatewayStopping: 2004,
  LimitExceeded: 2005,
  QuotaExceeded: 2006,
  RateLimited: 2007,

  TokenForbids: 3000,
  DeviceNotGranted: 3001,
  Blocklisted: 3002,

  UnknownChooser: 4000,
  UnknownCandidate: 4001,
  UnknownConnection: 4002,
  UnknownAttribute: 4003,
  IdInUse: 4004,
  UnknownPrompt: 4005,

  RadioUnavailable: 5000,
  DeviceBusy: 5001,
  NoFreeSlot: 5002,
  ConnectFailed: 5003,
  Aborted: 5004,
  Disconnected: 5005,
  Timeout: 5006,
  AttError: 5007,
  BadResponse: 5008,
  PairingFailed: 5009,
  ValueTooLong: 5010,
  NotSupported: 5011,
  BondedElsewhere: 5012,
} as const;

export type ErrorReason = keyof typeof ERROR_CODES;

/** JSON-RPC's error object. */
export interface WireError {
  code: number;
  message: string;
  data?: { reason?: string; att?: number };
}

/** A failure that is fit to show to a client: its message holds no secret and no device address. */
export class GattwayError extends Error {
  override readonly name = 'GattwayError';
  readonly reason: ErrorReason;
  /** The device's own error code, where it gave one. */
  readonly att: number | undefined;

  constructor(reason: ErrorReason, message: string, att?: number) {
    super(message);
    this.reason = reason;
    this.att = att;
  }

  get code(): number {
    return ERROR_CODES[this.reason];
  }

  /** Whether the token itself was refused, so that only another token can help. */
  get isTokenRefusal(): boolean {
    return this.code > ERROR_CODES.HelloRequired && this.code < ERROR_CODES.TooManyAttempts;
  }

  toWire(): WireError {
    return { code: this.code, message: this.message, data: { reason: this.reason, att: this.att } };
  }

  /** A code from a later release becomes `InternalError`, and keeps its message. */
  static fromWire({ code, message, data }: WireError): GattwayError {
    const reasons = Object.keys(ERROR_CODES) as ErrorReason[];
    const reason = reasons.find((name) => ERROR_CODES[name] === code) ?? 'InternalError';
    return new GattwayError(reason, message, data?.att);
  }
}
