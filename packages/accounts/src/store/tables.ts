import type { Kysely } from 'kysely';

// The tables as the newest migration leaves them. Times are milliseconds since the epoch, and
// structured values are JSON text, so that the same queries run on SQLite and on PostgreSQL.

export type Database = Kysely<Tables>;

export interface Tables {
  meta: MetaRow;
  tenants: TenantRow;
  gateways: GatewayRow;
  assignments: AssignmentRow;
  keys: KeyRow;
  tokens: TokenRow;
  revoked_subjects: RevokedSubjectRow;
  grants: GrantRow;
  bonds: BondRow;
  bond_keys: BondKeysRow;
  labels: LabelRow;
  satellites: SatelliteRow;
  pins: PinRow;
  audit: AuditRow;
  /** Apart from `audit`, so that traffic cannot crowd them out. `tenant_id` is empty where there is no tenant. */
  changes: AuditRow;
  members: MemberRow;
  sign_ins: SignInRow;
  apps: AppRow;
}

/** The table has exactly one row. */
export interface MetaRow {
  id: number;
  /** How many migrations have run. */
  version: number;
  /** Counts the changes that live sessions must learn of. */
  revision: number;
  /** The revision of the last change that deleted a grant. */
  grants_revision: number;
  /** Hex. Keeps the device ids that pages see opaque, and stable across restarts. */
  device_id_key: string;
  /** The address of the server that started last, for the links that commands print. */
  public_url: string | null;
  /** The Bluetooth address of an adapter that has none of its own. */
  radio_address: string | null;
}

export interface TenantRow {
  id: string;
  name: string;
  devices: string;
  exemptions: string;
  quotas: string;
  created_at: number;
  suspended_at: number | null;
  /** Where its tokens that name no gateway go while it has several: the one that it had alone. */
  first_gateway_id: string | null;
}

/** A gateway that may join this hub. */
export interface GatewayRow {
  id: string;
  name: string;
  /** The hash of its join key. */
  key_hash: string;
  /** The revision of the last change that deleted one of its grants. */
  grants_revision: number;
  created_at: number;
  /** What it said when it last joined. Null if it never has, or is too old to say. */
  version: string | null;
  /** Null if it has never joined. While it is online, this may be some minutes behind. */
  last_seen_at: number | null;
}

/** A tenant may use a gateway. */
export interface AssignmentRow {
  gateway_id: string;
  tenant_id: string;
}

export interface KeyRow {
  id: string;
  /** Null for an operator's key and a metrics key. */
  tenant_id: string | null;
  /** A member's key has the member's id, and is not listed. */
  kind: 'api' | 'signing' | 'builtin' | 'operator' | 'metrics' | 'member';
  label: string | null;
  /** The hash of a key that is presented to the admin API. */
  hash: string | null;
  /** What its tokens are signed with. */
  secret: string | null;
  created_at: number;
  expires_at: number | null;
}

/** A token that was issued here, or revoked. The token itself is not kept. */
export interface TokenRow {
  tenant_id: string;
  id: string;
  key_id: string | null;
  scope: string;
  created_at: number;
  expires_at: number | null;
  revoked_at: number | null;
  label: string | null;
  /** When a client last presented it. */
  used_at: number | null;
  /** Null unless the console issued it by itself. */
  issued_for: 'app' | 'explorer' | null;
}

/** The subject's tokens that were issued up to this time are refused. */
export interface RevokedSubjectRow {
  tenant_id: string;
  subject: string;
  revoked_at: number;
}

export interface GrantRow {
  id: string;
  /** `local`, except on a hub. */
  gateway_id: string;
  tenant_id: string;
  origin: string;
  holder: string;
  address: string;
  content: string;
  saved_at: number;
}

export interface BondRow {
  address: string;
  tenant_id: string;
  tenant_name: string;
}

export interface BondKeysRow {
  address: string;
  /** The keys and the owner, in the radio's own format. It is a secret. */
  content: string;
}

export interface LabelRow {
  address: string;
  label: string;
}

/** A machine that may lend this gateway its radio. */
export interface SatelliteRow {
  id: string;
  name: string;
  key_hash: string;
  created_at: number;
  /** Null if it has never joined. While it is joined, this may be some minutes behind. */
  last_seen_at: number | null;
}

/** The device connects only through this radio. */
export interface PinRow {
  address: string;
  radio: string;
  made_by: 'gateway' | 'hub';
}

export interface MemberRow {
  id: string;
  /** Null for the operator. */
  tenant_id: string | null;
  name: string;
  role: 'operator' | 'admin' | 'member';
  created_at: number;
  signed_in_at: number | null;
  /** The hash of their one unused sign-in link. */
  link_hash: string | null;
  link_expires_at: number | null;
  link_made_by: string | null;
}

export interface SignInRow {
  proof_hash: string;
  cookie_hash: string;
  member_id: string;
  origin: string;
  /** Brought up to date once a day. */
  used_at: number;
}

export interface AppRow {
  id: string;
  tenant_id: string;
  name: string;
  url: string;
  scope: string;
  created_at: number;
}

export interface AuditRow {
  /** Sorts by time. */
  id: string;
  at: number;
  tenant_id: string;
  event: string;
}
