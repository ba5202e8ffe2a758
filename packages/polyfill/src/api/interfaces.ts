import { BluetoothAdvertisingEvent } from './bluetooth-advertising-event.ts';
import { BluetoothCharacteristicProperties } from './bluetooth-characteristic-properties.ts';
import {
  BluetoothDataFilter,
  BluetoothManufacturerDataFilter,
  BluetoothServiceDataFilter,
} from './bluetooth-data-filter.ts';
import { BluetoothManufacturerDataMap, BluetoothServiceDataMap } from './bluetooth-data-maps.ts';
import { BluetoothDevice } from './bluetooth-device.ts';
import { BluetoothLEScanFilter } from './bluetooth-le-scan-filter.ts';
import { BluetoothLEScan } from './bluetooth-le-scan.ts';
import { BluetoothRemoteGATTCharacteristic } from './bluetooth-remote-gatt-characteristic.ts';
import { BluetoothRemoteGATTDescriptor } from './bluetooth-remote-gatt-descriptor.ts';
import { BluetoothRemoteGATTServer } from './bluetooth-remote-gatt-server.ts';
import { BluetoothRemoteGATTService } from './bluetooth-remote-gatt-service.ts';
import { BluetoothUUID } from './bluetooth-uuid.ts';
import { Bluetooth } from './bluetooth.ts';
import { ValueEvent } from './value-event.ts';

/** The interfaces that a page finds on `window`. */
export const INTERFACES = [
  Bluetooth,
  BluetoothAdvertisingEvent,
  BluetoothCharacteristicProperties,
  BluetoothDataFilter,
  BluetoothDevice,
  BluetoothLEScan,
  BluetoothLEScanFilter,
  BluetoothManufacturerDataFilter,
  BluetoothManufacturerDataMap,
  BluetoothRemoteGATTCharacteristic,
  BluetoothRemoteGATTDescriptor,
  BluetoothRemoteGATTServer,
  BluetoothRemoteGATTService,
  BluetoothServiceDataFilter,
  BluetoothServiceDataMap,
  BluetoothUUID,
  ValueEvent,
];
