// One file, because its suites share one guest.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { launchChromium } from '../support/chromium.ts';
import { adapterByAddress } from './adapter-address.ts';
import { userChannelBonds } from './bonds.ts';
import { bluezContract, userChannelContract } from './contracts.ts';
import { extendedAdvertising } from './extended.ts';
import { awaitAdapter, startBluetoothd } from './guest/bluetoothd.ts';
import { Guest } from './guest/guest.ts';
import { openRemoteRadio } from './guest/remote-radio.ts';
import { mixedBonds } from './mixed-bonds.ts';
import { bluezGateway } from './pairing.ts';
import { userChannelPauses } from './pauses.ts';
import { userChannelGateway } from './user-channel.ts';

const guest = new Guest();
let browser, bluetoothd;

beforeAll(async () => {
  await guest.boot();
  browser = await launchChromium();
});
afterAll(() => Promise.all([guest.stop(), browser?.close()]));

async function restartBluetoothd(adapterName) {
  await bluetoothd.stop();
  bluetoothd = startBluetoothd(guest);
  await awaitAdapter(guest, adapterName);
}

describe("BlueZ's emulated controller", () => extendedAdvertising(guest));
describe('bonds on the user channel', () => userChannelBonds(guest, () => browser));
describe('the user channel', () => userChannelContract(guest));
describe('the user channel of a busy process', () => userChannelPauses(guest));

test('without bluetoothd, the bluez radio says how to start it', async () => {
  const opening = openRemoteRadio(guest, 'bluez', { deadlines: { command: 60_000 } });
  await expect(opening).rejects.toThrow(/bluetoothd is not running.*systemctl/);
});

describe('beside bluetoothd', () => {
  beforeAll(() => void (bluetoothd = startBluetoothd(guest)));
  describe('two adapters', () => ['hci', 'bluez'].forEach((kind) => adapterByAddress(guest, kind)));
  describe('a gateway on both back ends', () => mixedBonds(guest));
  describe('a gateway on hci0', () => userChannelGateway(guest, () => browser));
  describe('BlueZ', () => bluezContract(guest));
  describe('a gateway on bluez', () => bluezGateway(guest, () => browser, restartBluetoothd));
});
