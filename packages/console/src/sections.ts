// The console's screens, as the navigation groups them.
import { html, type TemplateResult } from 'lit';
import type { Role } from './records.ts';
import './screens/apps.ts';
import './screens/audit.ts';
import './screens/changes.ts';
import './screens/devices.ts';
import './screens/explorer.ts';
import './screens/gateway.ts';
import './screens/gateways.ts';
import './screens/grants.ts';
import './screens/keys.ts';
import './screens/members.ts';
import './screens/sessions.ts';
import './screens/tenants.ts';
import './screens/tokens.ts';
import type { IconName } from './ui/icons.ts';

const ADMINS: Role[] = ['operator', 'admin'];

export interface Page {
  id: string;
  title: string;
  view: TemplateResult;
}

export interface Section {
  title: string;
  icon: IconName;
  roles?: Role[];
  pages: [Page, ...Page[]];
  /** Pages about one thing, which its parameters name. The navigation does not list them. */
  details?: Page[];
}

function single(id: IconName, title: string, view: TemplateResult, roles?: Role[]): Section {
  return { title, icon: id, roles, pages: [{ id, title, view }] };
}

export const SECTIONS: Section[] = [
  {
    ...single('gateways', 'Gateways', html`<gw-gateways></gw-gateways>`, ADMINS),
    details: [{ id: 'gateway', title: 'Gateway', view: html`<gw-gateway></gw-gateway>` }],
  },
  single('devices', 'Devices', html`<gw-devices></gw-devices>`, ['operator']),
  single('apps', 'Apps', html`<gw-apps></gw-apps>`),
  single('explorer', 'Explorer', html`<gw-explorer></gw-explorer>`),
  {
    title: 'Access',
    icon: 'access',
    roles: ADMINS,
    pages: [
      { id: 'tenants', title: 'Tenants', view: html`<gw-tenants></gw-tenants>` },
      { id: 'tokens', title: 'Tokens', view: html`<gw-tokens></gw-tokens>` },
      { id: 'grants', title: 'Grants', view: html`<gw-grants></gw-grants>` },
      { id: 'keys', title: 'Keys', view: html`<gw-keys></gw-keys>` },
      { id: 'members', title: 'Members', view: html`<gw-members></gw-members>` },
    ],
  },
  {
    title: 'Activity',
    icon: 'activity',
    roles: ADMINS,
    pages: [
      { id: 'sessions', title: 'Sessions', view: html`<gw-sessions></gw-sessions>` },
      { id: 'audit', title: 'Audit log', view: html`<gw-audit></gw-audit>` },
      { id: 'changes', title: 'Changes', view: html`<gw-changes></gw-changes>` },
    ],
  },
];
