// What the admin API answers, as far as the console uses it. Times are ISO timestamps.
import type { RadioState } from '@gattway/protocol';

export type Role = 'operator' | 'admin' | 'member';
export type Rule =
  { address: string } | { name: string } | { prefix: string } | { service: string } | { company: number };

export interface Me {
  id: string;
  name: string;
  role: Role;
  tenant?: string;
  publicUrl?: string;
}

export interface Tenant {
  name: string;
  devices: 'all' | Rule[];
  exemptions: string[];
  quotas: { sessions: number; links: number; requestsPerSecond: number };
  suspendedAt?: string;
}

export interface Gateway {
  name: string;
  local: boolean;
  online: boolean;
  state: 'online' | 'lost' | 'neverJoined' | 'unknown';
  version?: string;
  lastSeenAt?: string;
  radio?: RadioState;
  detail?: string;
  slots?: number;
  slotsUsed?: number;
  keepsBonds?: boolean;
  /** Left out for all but the operator, and by a gateway that is too old. */
  radios?: Radio[];
  tenants: string[];
  createdAt?: string;
}

export interface Satellite {
  name: string;
  lastSeenAt?: string;
}

export interface Radio {
  name: string;
  satellite: boolean;
  state: RadioState;
  detail?: string;
  slots: number;
  slotsUsed: number;
}

export interface Signal {
  radio: string;
  rssi?: number;
}

export interface Pin {
  address: string;
  radio: string;
}

export interface JoinableGateway extends Gateway {
  key: string;
}

export interface Advertised {
  addressType: string;
  name?: string;
  txPower?: number;
  appearance?: number;
  connectable: boolean;
  services: string[];
  manufacturerData: { company: number; data: string }[];
  serviceData: { service: string; data: string }[];
}

export interface Sighting extends Advertised {
  address: string;
  rssi?: number;
  signals?: Signal[];
  ageMs: number;
}

export interface Link {
  address: string;
  name?: string;
  tenant: string;
  sessions: string[];
  radio?: string;
  signals?: Signal[];
  /** Left out by a gateway that is too old. */
  advertisement?: Advertised;
}

export interface Bond {
  address: string;
  /** The private address under which it first bonded. A label or a rule with this address still applies. */
  firstAddress?: string;
  name?: string;
  tenant?: string;
}

export interface Label {
  address: string;
  label: string;
}

export interface Scope {
  devices?: Rule[];
  services?: string[];
  readOnly?: boolean;
  scan?: boolean;
}

export interface Token extends Scope {
  id: string;
  tenant: string;
  extension?: boolean;
  label?: string;
  subject?: string;
  gateway?: string;
  origins?: string[];
  createdAt: string;
  usedAt?: string;
  expiresAt?: string;
  revokedAt?: string;
}

export interface CreatedToken extends Token {
  token: string;
  expiresAt: string;
}

export interface Key {
  id: string;
  kind: 'api' | 'signing' | 'builtin' | 'operator' | 'metrics';
  tenant?: string;
  label?: string;
  createdAt: string;
  expiresAt?: string;
}

export interface CreatedKey extends Key {
  key: string;
}

export interface Member {
  id: string;
  tenant: string;
  name: string;
  role: Role;
  signedInAt?: string;
  linkExpiresAt?: string;
}

export interface SignInLink {
  secret: string;
  expiresAt: string;
}

export interface App extends Scope {
  id: string;
  tenant: string;
  name: string;
  url: string;
}

/** Whoever has a session, or did something in one. */
export interface Client {
  tenant: string;
  gateway?: string;
  tokenId: string;
  tokenLabel?: string;
  subject?: string;
  origin: string;
}

export interface NamedDevice {
  address: string;
  deviceName?: string;
  label?: string;
}

export interface Session extends Client {
  id: string;
  attached: boolean;
  addresses: string[];
  /** By address. */
  labels?: Record<string, string>;
  startedAt: string;
}

export interface Grant extends NamedDevice {
  id: string;
  tenant: string;
  gateway: string;
  user: string;
  origin: string;
  services?: string[];
  grantedAt: string;
}

export interface AuditEvent extends Client, NamedDevice {
  id: string;
  at: string;
  action: 'grant' | 'forget' | 'connect' | 'disconnect' | 'write';
  session: string;
  attribute?: string;
  count?: number;
  cause?: string;
}

export interface Change {
  id: string;
  at: string;
  action: string;
  by: string;
  tenant?: string;
  target: string;
  /** Of the device that it is about. */
  label?: string;
  detail?: object;
}
