// An ordinary Web Bluetooth page. All that this file needs of Gattway is the script tag in its HTML.
import { companyName } from '../../values/companies.ts';
import { bytesOf, toHex } from '../../values/bytes.ts';
import { shortUuid, titleOf } from '../../values/names.ts';
import { signalBars } from '../../values/signal.ts';
import '../access.ts';
import { describeFailure, element, show } from '../page.ts';
import '../simulation.ts';

/** The company id under which the demo's beacon sends its readings. */
const SENSOR_COMPANY = 0x1019;
const SILENCE_MS = 15_000;
const MAX_DEVICES = 200;

const toggle = element<HTMLButtonElement>('toggle');
const rows = new Map<string, { row: Element; heardAt: number }>();
let scan: BluetoothLEScan | undefined;

function hex(data: DataView): string {
  return `hex ${toHex(bytesOf(data))}`;
}

function serviceName(uuid: BluetoothServiceUUID): string {
  return titleOf(String(uuid)) ?? `service ${shortUuid(String(uuid))}`;
}

function describe({ manufacturerData, serviceData, uuids }: BluetoothAdvertisingEvent): string[] {
  const lines = [];
  for (const [company, data] of manufacturerData) {
    if (company === SENSOR_COMPANY && data.byteLength === 4) {
      const celsius = (data.getInt16(0, true) / 100).toFixed(1);
      lines.push(`${celsius} °C, humidity ${data.getUint8(2)} %, battery ${data.getUint8(3)} %`);
    } else {
      lines.push(`${companyName(company)}: ${hex(data)}`);
    }
  }
  for (const [service, data] of serviceData) lines.push(`Data of ${serviceName(service)}: ${hex(data)}`);
  if (uuids.length > 0) lines.push(`Offers ${uuids.map(serviceName).join(', ')}`);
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
  row.querySelector('.bars')?.setAttribute('data-bars', String(signalBars(event.rssi)));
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
  else start().catch((error: Error) => showState(describeFailure(error, 'Not scanning')));
});
