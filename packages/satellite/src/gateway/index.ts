export { hello, SATELLITE_PATH, SATELLITE_SUBPROTOCOL } from '../wire.ts';
export { SatelliteRegistry } from './registry.ts';
export { refuseSatellite } from './satellite-stream.ts';
