export { checkSatelliteOptions, probeGateway, type GatewayAccess } from './dial.ts';
export { startSatellite, type Satellite, type SatelliteOptions } from './satellite.ts';
