import type { AuditLog, Store } from '@gattway/accounts';
import type { Gateway, Radio } from '@gattway/gateway';
import type { Cluster, GatewayRegistry, Uplink } from '@gattway/hub';
import type { EventLoopDelay } from './event-loop-delay.ts';
import type { Metric } from './http/metrics.ts';
import type { SocketServer } from './sockets/socket-server.ts';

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

/** For each radio, what `gattway_radio_*` has for all together. */
export function adapterMetrics({ members }: Radio, gateway: Gateway): Metric[] {
  if (!members) return [];
  const radios = members.list();
  const holders = gateway.links().map(({ address }) => members.holder(address));
  const each = (name: string, help: string, read: (radio: (typeof radios)[number]) => number): Metric => ({
    name,
    help,
    label: 'radio',
    values: radios.map((radio) => [radio.name, read(radio)]),
  });
  return [
    each('gattway_adapter_ready', '1 while this radio works', ({ state }) => Number(state === 'ready')),
    each('gattway_adapter_slots', 'Links that this radio can hold', ({ maxLinks }) => maxLinks),
    each('gattway_adapter_slots_used', 'Its links, and attempts to make one', ({ links }) => links),
    each(
      'gattway_adapter_links',
      'Devices that it holds for tenants',
      ({ name }) => holders.filter((holder) => holder === name).length,
    ),
    each(
      'gattway_adapter_devices_heard',
      'Devices that it has heard lately, in a scan',
      ({ heard }) => heard,
    ),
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

export function hubMetrics({ online }: GatewayRegistry): Metric[] {
  const streams = online.reduce((sum, gateway) => sum + gateway.streams, 0);
  return [
    { name: 'gattway_hub_gateways', help: 'Gateways joined to this node', value: online.length },
    { name: 'gattway_hub_streams', help: "Clients and calls on this node's uplinks", value: streams },
  ];
}

export function clusterMetrics({ isConnected }: Cluster): Metric[] {
  return [
    {
      name: 'gattway_hub_nats',
      help: '1 while NATS is connected and refuses nothing',
      value: Number(isConnected),
    },
  ];
}

export function storeMetrics({ errors }: Store): Metric[] {
  const values = Object.entries(errors.byFault);
  return [
    { name: 'gattway_store_errors_total', help: 'Queries that the store failed', label: 'cause', values },
  ];
}

export function eventLoopMetrics(delay: EventLoopDelay): Metric[] {
  const help = 'How late timers fired in the last minute';
  return [
    { name: 'gattway_event_loop_delay_p99_seconds', help, value: delay.quantile(0.99) },
    { name: 'gattway_event_loop_delay_max_seconds', help, value: delay.quantile(1) },
  ];
}

export function socketMetrics({ sockets, refusals }: SocketServer, audit: AuditLog): Metric[] {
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
