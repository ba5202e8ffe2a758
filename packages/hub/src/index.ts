export type { Cluster } from './cluster/cluster.ts';
export { openCluster } from './cluster/open-cluster.ts';
export type { GatewayRegistry } from './node/gateway-registry.ts';
export { HubNode } from './node/hub-node.ts';
export { readJson } from './relay/calls.ts';
export { UPLINK_PATH, UPLINK_SUBPROTOCOL, joinRequest } from './relay/uplink-protocol.ts';
export { checkUplinkOptions, type CheckedUplinkOptions, type UplinkOptions } from './uplink/options.ts';
export { probeHub } from './uplink/probe.ts';
export { Uplink } from './uplink/uplink.ts';
