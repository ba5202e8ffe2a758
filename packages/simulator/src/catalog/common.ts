import type { Advertising, DeviceDefinition, ServiceDefinition } from '../device/definition.ts';

/** Replaces parts of a ready-made device. `advertising` is merged with the device's own. */
export type DeviceOverrides = Partial<Omit<DeviceDefinition, 'advertising'>> & { advertising?: Advertising };

export function customise(base: DeviceDefinition, overrides: DeviceOverrides): DeviceDefinition {
  const own = base.advertising;
  const advertising =
    typeof own === 'function'
      ? () => ({ ...own(), ...overrides.advertising })
      : { ...own, ...overrides.advertising };
  return { ...base, ...overrides, advertising };
}

export function batteryService(percent: number): ServiceDefinition {
  return {
    uuid: 'battery_service',
    characteristics: [{ uuid: 'battery_level', properties: ['read', 'notify'], value: [percent] }],
  };
}

export function deviceInformation(model: string): ServiceDefinition {
  return {
    uuid: 'device_information',
    characteristics: [
      { uuid: 'manufacturer_name_string', value: 'Gattway' },
      { uuid: 'model_number_string', value: model },
      { uuid: 'serial_number_string', value: '000001' },
      { uuid: 'hardware_revision_string', value: '1.0' },
      { uuid: 'firmware_revision_string', value: '1.2.0' },
      { uuid: 'software_revision_string', value: '2.1.0' },
    ],
  };
}

/** Returns the function that stops it, as `onSubscribe` wants. */
export function every(milliseconds: number, action: () => void): () => void {
  const timer = setInterval(action, milliseconds);
  return () => clearInterval(timer);
}

/** A slow swing between -1 and 1, for readings that look alive. */
export function swing(periodSeconds: number): number {
  return Math.sin((2 * Math.PI * Date.now()) / (1000 * periodSeconds));
}
