// An ordinary Web Bluetooth page. All that this file needs of Gattway is the script tag in its HTML.
import '../access.ts';
import { element, show } from '../page.ts';

/** The company id under which the demo's beacon sends its readings. */
const SENSOR_COMPANY = 0x1019;
const SILENCE_MS = 15_000;
const MAX_DEVICES = 200;

const toggle = element<HTMLButtonElement>('toggle');
const rows = new Map<string, { row: Element; heardAt: number }>();
let scan: BluetoothLEScan | undefined;

function hex(data: DataView): string {
  const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(' ');
}

function shortUuid(uuid: BluetoothServiceUUID): string {
  return String(uuid).replace(/^0000(.{4})-0000-1000-8000-00805f9b34fb$/, '0x$1');
}

function describe({ manufacturerData, serviceData, uuids }: BluetoothAdvertisingEvent): string[] {
  const lines = [];
  for (const [company, data] of manufacturerData) {
    if (company === SENSOR_COMPANY && data.byteLength === 4) {
      const celsius = (data.getInt16(0, true) / 100).toFixed(1);
      lines.push(`${celsius} °C, humidity ${data.getUint8(2)} %, battery ${data.getUint8(3)} %`);
    } else {
      lines.push(`Company 0x${company.toString(16).padStart(4, '0')}: ${hex(data)}`);
    }
  }
  for (const [service, data] of serviceData) lines.push(`Data of ${shortUuid(service)}: ${hex(data)}`);
  if (uuids.length > 0) lines.push(`Offers ${uuids.map(shortUuid).join(', ')}`);
  return lines;
}

function heard(event: BluetoothAdvertisingEvent): void {
  let row = rows.get(event.device.id)?.row;
  if (!row) {
    if (rows.size >= MAX_DEVICES) return;
    const copy = element<HTMLTemplateElement>('row').content.firstElementChild?.cloneNode(true) as Element;
    row = element('devices').appendChild(copy);
  }
  rows.set(event.device.id, { row, heardAt: Date.now() });
  row.querySelector('.name')?.replaceChildren(event.name ?? event.device.name ?? 'Unnamed');
  row.querySelector('.rssi')?.replaceChildren(`${event.rssi ?? '–'} dBm`);
  row.querySelector('meter')?.setAttribute('value', String(event.rssi ?? -100));
  row.querySelector('.data')?.replaceChildren(describe(event).join('\n'));
}

function showState(status: string): void {
  show('status', status);
  toggle.textContent = scan ? 'Stop' : 'Start scanning';
}

function stop(): void {
  scan?.stop();
  scan = undefined;
  showState('Stopped');
}

async function start(): Promise<void> {
  scan = await navigator.bluetooth.requestLEScan({
    acceptAllAdvertisements: true,
    keepRepeatedDevices: true,
  });
  navigator.bluetooth.onadvertisementreceived = heard;
  showState('Scanning…');
}

setInterval(() => {
  if (!scan) return;
  // No event tells of a scan that has ended by itself.
  if (!scan.active) return stop();
  for (const [id, { row, heardAt }] of rows) {
    if (Date.now() - heardAt < SILENCE_MS) continue;
    row.remove();
    rows.delete(id);
  }
}, 1000);

toggle.addEventListener('click', () => {
  if (scan) stop();
  else start().catch((error: Error) => showState(error.message));
});
