import type { DeviceDefinition } from '../device/definition.ts';
import { alertTag, ledButtonBoard } from './gadgets.ts';
import { heartRateMonitor, sensorBeacon, sensorTagLuxometer } from './sensors.ts';
import { hm10, nordicUart } from './serial.ts';

/** The devices of `--radio virtual`. Their addresses are fixed, so that grants outlast a restart. */
export function defaultDevices(): DeviceDefinition[] {
  return [
    heartRateMonitor({ address: 'c0:47:57:00:00:01' }),
    hm10({ address: '02:47:57:00:01:02', addressType: 'public' }),
    nordicUart({ address: 'c0:47:57:00:00:03' }),
    alertTag({ address: 'c0:47:57:00:00:04' }),
    ledButtonBoard({ address: 'c0:47:57:00:00:05' }),
    sensorTagLuxometer({ address: '02:47:57:00:01:06', addressType: 'public' }),
    sensorBeacon({ address: 'c0:47:57:00:00:07' }),
  ];
}
