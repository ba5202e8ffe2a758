import type { DeviceDefinition, VirtualCharacteristic } from '../device/definition.ts';
import { customise, deviceInformation, type DeviceOverrides } from './common.ts';

/** Each of these behaves as if its serial port's output were wired to its input. */
function echo(value: Buffer, output: VirtualCharacteristic): void {
  const size = (output.device.link?.mtu ?? 23) - 3;
  for (let offset = 0; offset < value.length; offset += size) {
    output.notify(value.subarray(offset, offset + size));
  }
}

/** An HM-10 serial module: one characteristic both ways, 20 bytes a packet. It echoes. */
export function hm10(overrides: DeviceOverrides = {}): DeviceDefinition {
  return customise(
    {
      name: 'HMSoft',
      mtu: 23,
      advertising: { services: [0xffe0], rssi: -63 },
      services: [
        {
          uuid: 0xffe0,
          characteristics: [
            {
              uuid: 0xffe1,
              properties: ['read', 'write', 'writeWithoutResponse', 'notify'],
              maxLength: 20,
              descriptors: [
                { uuid: 'gatt.characteristic_user_description', value: 'HMSoft', writable: false },
              ],
              onWrite: echo,
            },
          ],
        },
      ],
    },
    overrides,
  );
}

/** The Nordic UART Service. It echoes. */
export function nordicUart(overrides: DeviceOverrides = {}): DeviceDefinition {
  const uuid = (id: number): string => `6e40000${id}-b5a3-f393-e0a9-e50e24dcca9e`;
  const [service, input, output] = [uuid(1), uuid(2), uuid(3)];
  return customise(
    {
      name: 'Nordic_UART',
      advertising: { services: [service], rssi: -58 },
      services: [
        {
          uuid: service,
          characteristics: [
            {
              uuid: input,
              properties: ['write', 'writeWithoutResponse'],
              onWrite: (value, { device }) => echo(value, device.characteristic(output)),
            },
            { uuid: output, properties: ['notify'] },
          ],
        },
      ],
    },
    overrides,
  );
}

/** An RS-232 adapter with 20-byte packets and a writable name. It echoes, and stores any configuration. */
export function rs232Adapter(overrides: DeviceOverrides = {}): DeviceDefinition {
  const uuid = (id: number): string => `5027000${id}-df25-45b0-8ad9-b27ceba6622f`;
  const [service, input, output, configuration] = [uuid(1), uuid(2), uuid(3), uuid(4)];
  const { name = 'RS232 Adapter' } = overrides;
  return customise(
    {
      name,
      mtu: 23,
      advertising: { services: [service], rssi: -61 },
      services: [
        {
          uuid: 'generic_access',
          characteristics: [
            { uuid: 'gap.device_name', properties: ['read', 'write'], value: name, maxLength: 20 },
            { uuid: 'gap.appearance', value: [0, 0] },
          ],
        },
        deviceInformation('RS232-1'),
        {
          uuid: service,
          characteristics: [
            {
              uuid: input,
              properties: ['write', 'writeWithoutResponse'],
              maxLength: 20,
              onWrite: (value, { device }) => echo(value, device.characteristic(output)),
            },
            { uuid: output, properties: ['notify'] },
            { uuid: configuration, properties: ['read', 'write'], value: '9600,8,N,1', maxLength: 20 },
          ],
        },
      ],
    },
    overrides,
  );
}
