/**
 * What pairing asks of the user: to `enter` the device's passkey, to `compare` a number with the one that
 * the device shows, or to type on the device the passkey on `display`.
 */
export const PAIRING_METHODS = ['enter', 'compare', 'display'] as const;
export type PairingMethod = (typeof PAIRING_METHODS)[number];
