// An ordinary Web Bluetooth page. All that this file needs of Gattway is the script tag in its HTML.
import '../access.ts';
import { describeFailure, element, show } from '../page.ts';
import '../simulation.ts';

const nordic = (id: number): string => `6e40000${id}-b5a3-f393-e0a9-e50e24dcca9e`;
const PROFILES = [
  { service: BluetoothUUID.getService(0xffe0), input: 0xffe1, output: 0xffe1 },
  { service: nordic(1), input: nordic(2), output: nordic(3) },
];
const ENDINGS: Record<string, string> = { lf: '\n', crlf: '\r\n', cr: '\r', none: '' };
/** What fits a packet on every link. */
const PACKET_BYTES = 20;
const MAX_LINES = 1000;
const MAX_LINE_LENGTH = 10_000;

const toggle = element<HTMLButtonElement>('toggle');
const line = element<HTMLInputElement>('line');
const log = element('log');
let device: BluetoothDevice | undefined;
let input: BluetoothRemoteGATTCharacteristic | undefined;
/** Lines go out one after another, so that their packets do not mingle. */
let sending = Promise.resolve();

function addLine(kind: 'sent' | 'received' | 'failed', text = ''): HTMLElement {
  const added = Object.assign(document.createElement('div'), { className: kind, textContent: text });
  log.append(added);
  if (log.childElementCount > MAX_LINES) log.firstElementChild?.remove();
  log.scrollTop = log.scrollHeight;
  return added;
}

/** Joins packets into lines. A packet may end in the middle of a character, or between CR and LF. */
function lineJoiner(): (packet: DataView) => void {
  const decoder = new TextDecoder();
  let unfinished: HTMLElement | undefined;
  let isAfterReturn = false;
  return (packet) => {
    const text = decoder.decode(packet, { stream: true });
    const pieces = text.slice(isAfterReturn && text.startsWith('\n') ? 1 : 0).split(/\r\n|\r|\n/);
    isAfterReturn = text.endsWith('\r');
    for (const [index, piece] of pieces.entries()) {
      const isEnded = index < pieces.length - 1;
      if (!piece && !isEnded) break;
      if (!unfinished?.isConnected) unfinished = addLine('received');
      unfinished.textContent += piece;
      if (isEnded || unfinished.textContent.length > MAX_LINE_LENGTH) unfinished = undefined;
    }
    log.scrollTop = log.scrollHeight;
  };
}

async function send(characteristic: BluetoothRemoteGATTCharacteristic, text: string): Promise<void> {
  const bytes = new TextEncoder().encode(text);
  for (let offset = 0; offset < bytes.length; offset += PACKET_BYTES) {
    const packet = bytes.slice(offset, offset + PACKET_BYTES);
    if (characteristic.properties.writeWithoutResponse)
      await characteristic.writeValueWithoutResponse(packet);
    else await characteristic.writeValueWithResponse(packet);
  }
}

function showState(status: string): void {
  const isConnected = device?.gatt?.connected ?? false;
  show('status', status);
  toggle.textContent = isConnected ? 'Disconnect' : 'Choose a module';
  toggle.disabled = false;
  line.disabled = element<HTMLButtonElement>('send').disabled = !isConnected;
}

async function connect(): Promise<void> {
  device = await navigator.bluetooth.requestDevice({
    filters: PROFILES.map(({ service }) => ({ services: [service] })),
  });
  if (!device.gatt) throw new Error('This device cannot be connected to.');
  device.ongattserverdisconnected = () => showState('Disconnected');
  show('status', 'Connecting…');
  toggle.disabled = true;

  const [service] = await (await device.gatt.connect()).getPrimaryServices();
  const profile = PROFILES.find((each) => each.service === service?.uuid);
  if (!service || !profile) throw new Error('This device has no serial service.');
  input = await service.getCharacteristic(profile.input);
  const output = await service.getCharacteristic(profile.output);
  const join = lineJoiner();
  output.oncharacteristicvaluechanged = () => output.value && join(output.value);
  await output.startNotifications();
  showState(`Connected to ${device.name ?? 'a module'}`);
  line.focus();
}

toggle.addEventListener('click', () => {
  if (device?.gatt?.connected) return device.gatt.disconnect();
  connect().catch((error: Error) => {
    device?.gatt?.disconnect();
    showState(describeFailure(error, 'Not connected'));
  });
});

element('form').addEventListener('submit', (event) => {
  event.preventDefault();
  const [target, text] = [input, line.value + ENDINGS[element<HTMLSelectElement>('ending').value]];
  if (!target) return;
  addLine('sent', line.value);
  line.value = '';
  sending = sending
    .then(() => send(target, text))
    .catch((error: Error) => void addLine('failed', error.message));
});
