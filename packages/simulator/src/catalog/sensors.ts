import { pack, u16 } from '../bytes.ts';
import { AttError, type DeviceDefinition, type VirtualDevice } from '../device/definition.ts';
import {
  batteryService,
  customise,
  deviceInformation,
  type DeviceOverrides,
  every,
  swing,
} from './common.ts';

const CONTROL_POINT_NOT_SUPPORTED = 0x80;
const INVALID_LENGTH = 0x0d;
const OUT_OF_RANGE = 0xff;

/** A chest strap. It measures every `period` milliseconds (default 500) while someone is subscribed. */
export function heartRateMonitor({
  period = 500,
  ...overrides
}: DeviceOverrides & { period?: number } = {}): DeviceDefinition {
  const Flag = { contact: 0x06, energy: 0x08, rrInterval: 0x10 };
  const [chest, resetEnergy, kilojoulesPerSecond] = [1, 1, 0.3];
  let measurements = 0;
  let kilojoules = 0;

  function measure(): Buffer {
    const rate = Math.round(74 + 9 * swing(40) + 3 * swing(5) + 2 * Math.random());
    const rrInterval = u16(Math.round((60 * 1024) / rate));
    kilojoules = Math.min(0xffff, kilojoules + (kilojoulesPerSecond * period) / 1000);
    // The profile has the energy expended in every tenth measurement.
    if (++measurements % 10 > 0) return pack(Flag.contact | Flag.rrInterval, rate, rrInterval);
    return pack(Flag.contact | Flag.energy | Flag.rrInterval, rate, u16(Math.round(kilojoules)), rrInterval);
  }

  return customise(
    {
      name: 'Heart Rate Monitor',
      advertising: { services: ['heart_rate'], appearance: 0x0341, txPower: 0, rssi: -52 },
      services: [
        {
          uuid: 'heart_rate',
          characteristics: [
            {
              uuid: 'heart_rate_measurement',
              onSubscribe: (measurement) => every(period, () => measurement.notify(measure())),
            },
            { uuid: 'body_sensor_location', value: [chest] },
            {
              uuid: 'heart_rate_control_point',
              onWrite(value) {
                if (value.length !== 1 || value[0] !== resetEnergy)
                  throw new AttError(CONTROL_POINT_NOT_SUPPORTED);
                kilojoules = 0;
              },
            },
          ],
        },
        batteryService(87),
        deviceInformation('HR-1'),
      ],
    },
    overrides,
  );
}

/** The light sensor of TI's CC2650 SensorTag. It reads zero until 1 is written to its configuration. */
export function sensorTagLuxometer(overrides: DeviceOverrides = {}): DeviceDefinition {
  const uuid = (id: string): string => `f000${id}-0451-4000-b000-000000000000`;
  const [data, configuration, period] = [uuid('aa71'), uuid('aa72'), uuid('aa73')];
  const timers = new WeakMap<VirtualDevice, () => void>();

  /** Hundredths of a lux, as a 12-bit mantissa and a 4-bit power of two. */
  function measure(): number[] {
    const exponent = 4;
    return u16((exponent << 12) | Math.round((100 * (320 + 120 * swing(30))) / 2 ** exponent));
  }

  function applySettings(device: VirtualDevice): void {
    timers.get(device)?.();
    const reading = device.characteristic(data);
    const enabled = device.characteristic(configuration).value[0] === 1;
    reading.value = enabled ? measure() : [0, 0];
    if (!enabled) return;
    const milliseconds = device.characteristic(period).value.readUInt8(0) * 10;
    timers.set(
      device,
      every(milliseconds, () => reading.notify((reading.value = measure()))),
    );
  }

  const setting =
    (min: number, max: number) =>
    (value: Buffer, { device }: { device: VirtualDevice }) => {
      if (value.length !== 1) throw new AttError(INVALID_LENGTH);
      if (value.readUInt8(0) < min || value.readUInt8(0) > max) throw new AttError(OUT_OF_RANGE);
      applySettings(device);
    };

  const definition = customise(
    {
      name: 'CC2650 SensorTag',
      mtu: 23,
      advertising: { services: [0xaa80], txPower: 0, rssi: -67 },
      services: [
        {
          uuid: uuid('aa70'),
          characteristics: [
            { uuid: data, properties: ['read', 'notify'], value: [0, 0] },
            { uuid: configuration, value: [0], onWrite: setting(0, 1) },
            { uuid: period, value: [80], onWrite: setting(10, 255) },
          ],
        },
        deviceInformation('CC2650 SensorTag'),
      ],
    },
    overrides,
  );
  return {
    ...definition,
    // Like the real tag, it switches the sensor off when the link ends.
    onDisconnect(device) {
      device.characteristic(configuration).value = [0];
      applySettings(device);
      overrides.onDisconnect?.(device);
    },
  };
}

/**
 * Not connectable. Its data for company 0x1019 is the temperature in hundredths of a degree Celsius
 * (int16, little-endian), then the humidity and the battery level in percent.
 */
export function sensorBeacon(overrides: DeviceOverrides = {}): DeviceDefinition {
  const measure = (): Buffer =>
    pack(u16(Math.round(2150 + 150 * swing(60))), Math.round(45 + 5 * swing(90)), 93);
  return customise(
    {
      name: 'Sensor Beacon',
      advertising: () => ({
        connectable: false,
        interval: 250,
        rssi: -78,
        manufacturerData: [{ company: 0x1019, data: measure() }],
      }),
    },
    overrides,
  );
}
