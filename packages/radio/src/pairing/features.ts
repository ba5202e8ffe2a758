import type { PairingMethod } from '@gattway/protocol';
import { Reason, Refusal } from './smp.ts';

/** What the gateway offers a device. Each level is tried only once the one before has proved too little. */
export const Level = { encrypted: 0, bonded: 1, authenticated: 2 } as const;
export type Level = (typeof Level)[keyof typeof Level];

const Io = { displayOnly: 0, displayYesNo: 1, keyboardOnly: 2, none: 3, keyboardDisplay: 4 } as const;
const Auth = { bonding: 0x01, manInTheMiddle: 0x04, secureConnections: 0x08 } as const;
const Key = { encryption: 0x01, identity: 0x02 } as const;
const KeySize = { min: 7, max: 16 } as const;

/** By the device's input and output, where the gateway has both (Core Vol 3, Part H, table 2.8). */
const METHODS: Record<number, { legacy: PairingMethod; secure: PairingMethod } | undefined> = {
  [Io.displayOnly]: { legacy: 'enter', secure: 'enter' },
  [Io.displayYesNo]: { legacy: 'enter', secure: 'compare' },
  [Io.keyboardOnly]: { legacy: 'display', secure: 'display' },
  [Io.keyboardDisplay]: { legacy: 'display', secure: 'compare' },
};

/** What a Pairing Request and its response settle. */
export interface Terms {
  request: Buffer;
  response: Buffer;
  /** None for Just Works. */
  method: PairingMethod | undefined;
  isSecureConnections: boolean;
  keySize: number;
  bonds: boolean;
  sendsLongTermKey: boolean;
  sendsIdentity: boolean;
}

/**
 * Below `authenticated` the gateway claims to have no keyboard or display, since many devices that are
 * content with Just Works would otherwise prompt. It hands out no keys: it is never a peripheral, nor private.
 */
export function featuresFor(level: Level): Buffer {
  const [bonds, prompts] = [level >= Level.bonded, level === Level.authenticated];
  const auth = Auth.secureConnections | (bonds ? Auth.bonding : 0) | (prompts ? Auth.manInTheMiddle : 0);
  const wantedKeys = bonds ? Key.encryption | Key.identity : 0;
  return Buffer.of(prompts ? Io.keyboardDisplay : Io.none, 0, auth, KeySize.max, 0, wantedKeys);
}

export function negotiate(request: Buffer, response: Buffer): Terms {
  const shared = (index: number): number => request.readUInt8(index) & response.readUInt8(index);
  const [auth, keys] = [shared(2), shared(5)];
  const prompts = request[0] === Io.keyboardDisplay;
  const keySize = Math.min(response.readUInt8(3), KeySize.max);
  if (keySize < (prompts ? KeySize.max : KeySize.min)) {
    const purpose = prompts ? ' for the authentication that it demands' : '';
    throw new Refusal(Reason.keySize, `the device's key of ${keySize} bytes is too short${purpose}`);
  }
  const isSecureConnections = (auth & Auth.secureConnections) !== 0;
  const methods = prompts ? METHODS[response.readUInt8(0)] : undefined;
  return {
    request,
    response,
    method: isSecureConnections ? methods?.secure : methods?.legacy,
    isSecureConnections,
    keySize,
    bonds: (auth & Auth.bonding) !== 0,
    sendsLongTermKey: !isSecureConnections && (keys & Key.encryption) !== 0,
    sendsIdentity: (keys & Key.identity) !== 0,
  };
}
