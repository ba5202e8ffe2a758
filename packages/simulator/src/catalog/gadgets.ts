import type { DeviceDefinition } from '../device/definition.ts';
import { batteryService, customise, type DeviceOverrides } from './common.ts';

/** A key finder with the Immediate Alert service. The levels it was given are in `alert_level`'s `writes`. */
export function alertTag(overrides: DeviceOverrides = {}): DeviceDefinition {
  return customise(
    {
      name: 'Alert Tag',
      mtu: 23,
      advertising: { services: ['immediate_alert'], appearance: 0x0200, txPower: 0, rssi: -71 },
      services: [
        {
          uuid: 'immediate_alert',
          characteristics: [
            { uuid: 'alert_level', properties: ['writeWithoutResponse'], value: [0], maxLength: 1 },
          ],
        },
        { uuid: 'tx_power', characteristics: [{ uuid: 'tx_power_level', value: [0] }] },
        batteryService(64),
      ],
    },
    overrides,
  );
}

/** Nordic's LED Button service. With nobody to press it, the button follows the LED. */
export function ledButtonBoard(overrides: DeviceOverrides = {}): DeviceDefinition {
  const uuid = (id: number): string => `0000${id}-1212-efde-1523-785feabcd123`;
  const [service, button, led] = [uuid(1523), uuid(1524), uuid(1525)];
  return customise(
    {
      name: 'Nordic_Blinky',
      advertising: { services: [service], rssi: -55 },
      services: [
        {
          uuid: service,
          characteristics: [
            { uuid: button, properties: ['read', 'notify'], value: [0] },
            {
              uuid: led,
              properties: ['read', 'write', 'writeWithoutResponse'],
              value: [0],
              maxLength: 1,
              onWrite([lit], { device }) {
                const state = device.characteristic(button);
                state.value = [lit ? 1 : 0];
                state.notify(state.value);
              },
            },
          ],
        },
      ],
    },
    overrides,
  );
}
