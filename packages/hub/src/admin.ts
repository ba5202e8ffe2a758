// What a command needs to reach a hub's gateways. Unlike the main entry, it does not load ws.
export { openCluster } from './cluster/open-cluster.ts';
export { liveGateways, type GatewayStreams } from './node/live-gateways.ts';
