import { LeEventCode, words } from './codes.ts';

/** Bits of the LE feature set (Core Vol 6, Part B, 4.6). */
export const LeFeature = {
  encryption: 0,
  connectionParametersRequest: 1,
  extendedReject: 2,
  peripheralFeatureExchange: 3,
  ping: 4,
  dataLength: 5,
  privacy: 6,
  extendedScannerFilter: 7,
  phy2M: 8,
  codedPhy: 11,
  extendedAdvertising: 12,
  periodicAdvertising: 13,
  channelSelection2: 14,
} as const;

/** The LE events that a controller reports after a reset. */
const DEFAULT_LE_EVENTS = 0x1f;
const EVENTS_OF_FEATURES = [
  ['connectionParametersRequest', LeEventCode.parameterRequest],
  ['dataLength', LeEventCode.dataLengthChange],
  ['phy2M', LeEventCode.phyUpdateComplete],
  ['codedPhy', LeEventCode.phyUpdateComplete],
] as const;
const EXTENDED_EVENTS = [LeEventCode.enhancedConnectionComplete, LeEventCode.extendedAdvertisingReport];
/** LE Set Extended Scan Parameters and Enable, and LE Extended Create Connection. */
const EXTENDED_COMMANDS = { octet: 37, bits: [5, 6, 7] };
/** The octets of the longest packet, and its microseconds on the 1M PHY. */
const LONGEST_PACKET = [251, 2120] as const;

/** The maker that virtual controllers give. */
const NO_COMPANY = 0xffff;
/** Company identifiers, from the Bluetooth SIG's Assigned Numbers. */
const MAKERS: Record<number, string> = {
  0x0002: 'Intel',
  0x0009: 'Infineon',
  0x000a: 'CSR (Qualcomm)',
  0x000d: 'Texas Instruments',
  0x000f: 'Broadcom',
  0x001d: 'Qualcomm',
  0x0025: 'NXP',
  0x0030: 'STMicroelectronics',
  0x0045: 'Atheros',
  0x0046: 'MediaTek',
  0x0048: 'Marvell',
  0x004c: 'Apple',
  0x0059: 'Nordic Semiconductor',
  0x005d: 'Realtek',
  0x0131: 'Cypress',
  0x02e5: 'Espressif',
  0x02ff: 'Silicon Labs',
  0x05f1: 'Linux Foundation',
  [NO_COMPANY]: 'Virtual',
};
/** By HCI version number. */
const VERSIONS = '1.0b 1.1 1.2 2.0 2.1 3.0 4.0 4.1 4.2 5.0 5.1 5.2 5.3 5.4 6.0 6.1'.split(' ');
const FIRST_WITH_LE = VERSIONS.indexOf('4.0');

/** What a controller says of itself. Each part is empty if it would not say. */
export class Capabilities {
  /** The return parameters of Read Local Version Information. */
  version: Buffer = Buffer.alloc(0);
  leFeatures: Buffer = Buffer.alloc(0);
  /** Bumble's virtual controller has limits that it does not declare. */
  isBumble = false;
  commands: Buffer = Buffer.alloc(0);
  /** The return parameters of LE Read Maximum Data Length. */
  maxDataLength: Buffer = Buffer.alloc(0);
  isHeldToLegacy = false;

  /** Whether scans and connection attempts use the extended commands. */
  get isExtended(): boolean {
    const { octet, bits } = EXTENDED_COMMANDS;
    const hasCommands = bits.every((bit) => this.hasCommand(octet, bit));
    return hasCommands && this.mayUse('extendedAdvertising') && !this.isHeldToLegacy;
  }

  /** The octets and microseconds of the longest packet to ask for. */
  get longestPacket(): number[] {
    const own = this.maxDataLength;
    return LONGEST_PACKET.map((most, at) =>
      own.length < 4 ? most : Math.min(most, own.readUInt16LE(at * 2)),
    );
  }

  get leEventMask(): Buffer {
    const events = EVENTS_OF_FEATURES.filter(([feature]) => this.hasFeature(feature));
    const codes = [...events.map(([, code]) => code), ...(this.isExtended ? EXTENDED_EVENTS : [])];
    return words(
      codes.reduce((mask, code) => mask | (1 << (code - 1)), DEFAULT_LE_EVENTS),
      0,
      0,
      0,
    );
  }

  get predatesLowEnergy(): boolean {
    return (this.version[0] ?? FIRST_WITH_LE) < FIRST_WITH_LE;
  }

  get isVirtual(): boolean {
    return this.version.length >= 8 && this.version.readUInt16LE(4) === NO_COMPANY;
  }

  hasFeature(feature: keyof typeof LeFeature): boolean {
    return isSet(this.leFeatures, LeFeature[feature] >> 3, LeFeature[feature] & 7);
  }

  /** Bumble declares features whose commands it may never answer. */
  mayUse(feature: keyof typeof LeFeature): boolean {
    return this.hasFeature(feature) && !this.isBumble;
  }

  /** By the command's place in the table of Core Vol 4, Part E, 6.27. */
  hasCommand(octet: number, bit: number): boolean {
    return isSet(this.commands, octet, bit);
  }

  /** For the log. */
  describe(): object {
    const { version } = this;
    const features = {
      leFeatures: (Object.keys(LeFeature) as (keyof typeof LeFeature)[]).filter((it) => this.hasFeature(it)),
      leFeatureBytes: this.leFeatures.toString('hex'),
      scan: this.isExtended ? 'extended' : 'legacy',
    };
    if (version.length < 8) return { maker: 'Unknown', ...features };
    const company = version.readUInt16LE(4);
    return {
      maker: MAKERS[company] ?? `Company 0x${company.toString(16).padStart(4, '0')}`,
      bluetooth: VERSIONS[version.readUInt8(0)] ?? `HCI version ${version.readUInt8(0)}`,
      revision: version.readUInt16LE(1),
      subversion: version.readUInt16LE(6),
      ...features,
    };
  }
}

function isSet(bytes: Buffer, octet: number, bit: number): boolean {
  return (((bytes[octet] ?? 0) >> bit) & 1) === 1;
}
