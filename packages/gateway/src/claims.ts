/** One way to name devices. `address` is lower case with colons, and `service` a canonical UUID. */
export type DeviceRule =
  { address: string } | { name: string } | { prefix: string } | { service: string } | { company: number };

export interface Quotas {
  sessions: number;
  /** Devices held at once. */
  links: number;
  requestsPerSecond: number;
}

/** What a verified token allows, already narrowed by its tenant's rules. Plain data, so a hub can send it. */
export interface Claims {
  /** Never reused, and distinct between authorities: links, quotas and grants are kept apart by it. */
  tenantId: string;
  tenantName: string;
  tokenId: string;
  /** The key that signed the token, so that retiring a key can end its sessions. */
  keyId: string;
  subject?: string;
  /** Milliseconds since the epoch. */
  expiresAt: number;
  /** A device must match a rule in every one of these lists. So `[]` allows all, and `[[]]` none. */
  devices: DeviceRule[][];
  /** Left out to allow every service. */
  services?: string[];
  readOnly: boolean;
  scan: boolean;
  /** The holder may state the site that it acts for. */
  extension?: true;
  /** Blocklisted UUIDs that this tenant may use all the same. */
  exemptions: string[];
  quotas: Quotas;
}
