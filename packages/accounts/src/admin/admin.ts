import type { Logger } from '@gattway/gateway';
import type { Store } from '../store/store.ts';
import { Apps } from './apps.ts';
import { Audit } from './audit.ts';
import { Bonds } from './bonds.ts';
import { Devices } from './devices.ts';
import { Gateways } from './gateways.ts';
import { Grants } from './grants.ts';
import { Keys } from './keys.ts';
import { Labels } from './labels.ts';
import { liveChangeRecorder } from './live-changes.ts';
import type { Live } from './live.ts';
import { Members } from './members.ts';
import { Pins } from './pins.ts';
import { Satellites } from './satellites.ts';
import { Sessions } from './sessions.ts';
import { SignIns } from './sign-ins.ts';
import { Tenants } from './tenants.ts';
import { Tokens } from './tokens.ts';

/**
 * Every administrative operation, with the operator's authority. The command line and the HTTP API both
 * call these. Each checks its own input, and rejects with an `AdminError` when it refuses.
 */
export interface Admin {
  gateways: Gateways;
  satellites: Satellites;
  devices: Devices;
  pins: Pins;
  tenants: Tenants;
  keys: Keys;
  tokens: Tokens;
  grants: Grants;
  bonds: Bonds;
  labels: Labels;
  sessions: Sessions;
  audit: Audit;
  members: Members;
  signIns: SignIns;
  apps: Apps;
}

export function createAdmin(store: Store, live: Live, log?: Logger): Admin {
  const record = liveChangeRecorder(store, log);
  const sessions = new Sessions(store, live, record);
  const tokens = new Tokens(store, sessions, log);
  return {
    gateways: new Gateways(store, live),
    satellites: new Satellites(store, live),
    devices: new Devices(store, live, record),
    pins: new Pins(store, live, record),
    tenants: new Tenants(store),
    keys: new Keys(store),
    tokens,
    grants: new Grants(store),
    bonds: new Bonds(store, live, record),
    labels: new Labels(store),
    sessions,
    audit: new Audit(store, live),
    members: new Members(store),
    signIns: new SignIns(store),
    apps: new Apps(store, tokens),
  };
}
