// An ordinary Web Bluetooth page. All that this file needs of Gattway is the script tag in its HTML.
import '../access.ts';
import { describeFailure, element, show } from '../page.ts';
import '../simulation.ts';

const LOCATIONS = ['Other', 'Chest', 'Wrist', 'Finger', 'Hand', 'Ear lobe', 'Foot'];
const MIN_POINTS = 12;
const MAX_POINTS = 120;
/** The scale runs between multiples of this, so that it seldom moves. */
const SCALE_STEP = 10;

const toggle = element<HTMLButtonElement>('toggle');
let device: BluetoothDevice | undefined;
let rates: number[] = [];

function plot(measurement: DataView): void {
  const isWide = measurement.getUint8(0) & 1;
  const rate = isWide ? measurement.getUint16(1, true) : measurement.getUint8(1);
  rates = [...rates, rate].slice(-MAX_POINTS);
  const [low, high] = [Math.min(...rates), Math.max(...rates)];
  const step = 100 / (Math.max(rates.length, MIN_POINTS) - 1);
  const bottom = Math.floor(low / SCALE_STEP) * SCALE_STEP;
  const top = (Math.floor(high / SCALE_STEP) + 1) * SCALE_STEP;
  const points = rates.map((value, i) => `${i * step},${(100 * (top - value)) / (top - bottom)}`);
  element('trace').setAttribute('points', points.join(' '));
  show('top', String(top));
  show('middle', String((top + bottom) / 2));
  show('bottom', String(bottom));
  show('rate', String(rate));
  show('unit', 'beats a minute');
  show('range', `${low} to ${high}`);
}

/** These are optional in the Heart Rate Profile, so a monitor may well lack them. */
async function showDetail(
  id: string,
  [service, characteristic]: [string, string],
  format: (value: DataView) => string,
): Promise<void> {
  try {
    const found = await (await device?.gatt?.getPrimaryService(service))?.getCharacteristic(characteristic);
    if (found) show(id, format(await found.readValue()));
  } catch {
    show(id, '–');
  }
}

function showState(status: string): void {
  show('status', status);
  toggle.textContent = device?.gatt?.connected ? 'Disconnect' : 'Choose a monitor';
  toggle.disabled = false;
}

function showDisconnected(): void {
  show('rate', '');
  show('unit', 'No reading');
  showState('Disconnected');
}

async function connect(): Promise<void> {
  device = await navigator.bluetooth.requestDevice({
    filters: [{ services: ['heart_rate'] }],
    optionalServices: ['battery_service', 'device_information'],
  });
  if (!device.gatt) throw new Error('This device cannot be connected to.');
  device.addEventListener('gattserverdisconnected', showDisconnected);
  show('status', 'Connecting…');
  toggle.disabled = true;
  rates = [];

  const server = await device.gatt.connect();
  const service = await server.getPrimaryService('heart_rate');
  const measurement = await service.getCharacteristic('heart_rate_measurement');
  measurement.addEventListener(
    'characteristicvaluechanged',
    () => measurement.value && plot(measurement.value),
  );
  await measurement.startNotifications();
  showState(`Connected to ${device.name ?? 'a monitor'}`);

  await Promise.all([
    showDetail(
      'location',
      ['heart_rate', 'body_sensor_location'],
      (value) => LOCATIONS[value.getUint8(0)] ?? '–',
    ),
    showDetail('battery', ['battery_service', 'battery_level'], (value) => `${value.getUint8(0)} %`),
    showDetail('maker', ['device_information', 'manufacturer_name_string'], (value) =>
      new TextDecoder().decode(value),
    ),
  ]);
}

toggle.addEventListener('click', () => {
  if (device?.gatt?.connected) device.gatt.disconnect();
  else connect().catch((error: Error) => showState(describeFailure(error, 'Not connected')));
});
