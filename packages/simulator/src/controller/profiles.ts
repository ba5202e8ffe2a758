/** Bits of the LE feature mask. */
export const LeFeature = {
  encryption: 0,
  parameterRequest: 1,
  dataLength: 5,
  phy2M: 8,
  extendedAdvertising: 12,
} as const;

export interface Profile {
  /** The Core specification's version, as HCI numbers it. */
  version: number;
  leFeatures: bigint;
  aclBuffers: number;
  aclLength: number;
}

export type ProfileName = 'pi3' | 'pi4' | 'dongle';

export const PROFILES: Record<ProfileName, Profile> = {
  pi3: { version: 7, leFeatures: 0x1fn, aclBuffers: 15, aclLength: 27 },
  pi4: { version: 9, leFeatures: 0x0800_003fn, aclBuffers: 8, aclLength: 251 },
  dongle: { version: 10, leFeatures: 0x193fn, aclBuffers: 8, aclLength: 251 },
};

/** The controller without a profile: Bluetooth 4.2, with encryption alone. */
export const PLAIN: Profile = { version: 8, leFeatures: 0x01n, aclBuffers: 8, aclLength: 27 };

export function hasFeature({ leFeatures }: Pick<Profile, 'leFeatures'>, bit: number): boolean {
  return ((leFeatures >> BigInt(bit)) & 1n) === 1n;
}

export function encodeFeatures(features: bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(features);
  return bytes;
}
