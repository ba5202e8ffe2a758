import type { Gateway } from '@gattway/gateway';
import type { Metric } from './http/metrics.ts';
import type { FrontDoor } from './sockets/socket-server.ts';
import type { AuditLog } from '../../accounts/src/store/audit-log.ts';
import type { Uplink } from '../../hub/src/uplink/uplink.ts';

export function gatewayMetrics(gateway: Gateway): Metric[] {
  const stats = gateway.stats();
  const radio = gateway.radioStatus;
  return [
    { name: 'gattway_radio_ready', help: '1 while the radio works', value: Number(radio.state === 'ready') },
    { name: 'gattway_radio_slots', help: 'Links that the radio can hold', value: radio.maxLinks },
    { name: 'gattway_radio_slots_used', help: 'Links, and attempts to make one', value: radio.links },
    { name: 'gattway_sessions', help: 'Client sessions', value: stats.sessions },
    { name: 'gattway_sessions_detached', help: 'Sessions awaiting a resume', value: stats.detachedSessions },
    { name: 'gattway_resumes_total', help: 'Sessions resumed on a new socket', value: stats.resumes },
    { name: 'gattway_scan_listeners', help: 'Choosers, scans and watches', value: stats.scanListeners },
    { name: 'gattway_backlog_bytes', help: 'Held for clients to read', value: stats.backlogBytes },
    {
      name: 'gattway_tenant_sessions',
      help: 'Client sessions of each tenant',
      label: 'tenant',
      values: gateway.sessions().map(({ claims }) => [claims.tenantName, 1]),
    },
    {
      name: 'gattway_tenant_links',
      help: 'Devices held by each tenant',
      label: 'tenant',
      values: gateway.links().map(({ tenantName }) => [tenantName, 1]),
    },
  ];
}

export function uplinkMetrics({ isOnline, outbox }: Uplink): Metric[] {
  return [
    { name: 'gattway_uplink_online', help: '1 while joined to the hub', value: Number(isOnline) },
    {
      name: 'gattway_uplink_audit_dropped_total',
      help: 'Events that the hub never got',
      value: outbox.dropped,
    },
  ];
}

export function doorMetrics({ sockets, refusals }: FrontDoor, audit: AuditLog): Metric[] {
  return [
    { name: 'gattway_sockets', help: 'Open WebSockets', value: sockets.open },
    { name: 'gattway_sockets_waiting', help: 'WebSockets not yet authenticated', value: sockets.waiting },
    {
      name: 'gattway_refusals_total',
      help: 'Sockets refused at the door',
      label: 'reason',
      values: refusals,
    },
    { name: 'gattway_audit_dropped_total', help: 'Audit events that were lost', value: audit.dropped },
  ];
}
