export type { LinkLayer, Phy } from './air.ts';
export type { Bytes } from './bytes.ts';
export type { DeviceOverrides } from './catalog/common.ts';
export { defaultDevices } from './catalog/default-devices.ts';
export { dfuInitPacket } from './catalog/dfu-init-packet.ts';
export { alertTag, ledButtonBoard } from './catalog/gadgets.ts';
export { secureDfuTarget } from './catalog/secure-dfu.ts';
export { heartRateMonitor, sensorBeacon, sensorTagLuxometer } from './catalog/sensors.ts';
export { hm10, nordicUart, rs232Adapter } from './catalog/serial.ts';
export type { AirTime } from './controller/listening.ts';
export { airTimeLimit } from './controller/packet-time.ts';
export type { ProfileName } from './controller/profiles.ts';
export type { Air, Pacing } from './controller/settings.ts';
export { AttError, Channel } from './device/definition.ts';
export type {
  Advertising,
  CharacteristicDefinition,
  CharacteristicProperty,
  ConnectionParameters,
  DescriptorDefinition,
  DeviceDefinition,
  Pairing,
  RawAttributeDefinition,
  RawTableDefinition,
  ServiceDefinition,
  Uuid,
  VirtualAttribute,
  VirtualCharacteristic,
  VirtualDevice,
  VirtualLink,
} from './device/definition.ts';
export type { Listener, ListenOptions } from './listener.ts';
export type { HciPacket, PacketChoice, PacketKind, PacketLoss } from './packet-loss.ts';
export {
  createSimulator,
  type Simulator,
  type SimulatorOptions,
  type VirtualControllerOptions,
} from './simulator.ts';
export type { VirtualController } from './virtual-controller.ts';
