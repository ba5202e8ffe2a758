import { expect, vi } from 'vitest';

const POWERED = ['string:org.bluez.Adapter1', 'string:Powered'];

export function startBluetoothd(guest, ...flags) {
  return guest.start('nice', '-n', '-20', '/usr/libexec/bluetooth/bluetoothd', '--nodetach', ...flags);
}

/** Calls bluetoothd as another program on the machine would. Resolves with the reply or the error, as text. */
export async function callBluez(guest, path, method, ...args) {
  const call = guest.start(
    'dbus-send',
    '--system',
    '--print-reply',
    '--dest=org.bluez',
    path,
    method,
    ...args,
  );
  await call.exited;
  return call.stdout + call.stderr;
}

/** `on` or `off`, as bluetoothd sees the adapter, or `absent` if it does not have it. */
export async function adapterState(guest, name) {
  const reply = await callBluez(
    guest,
    `/org/bluez/${name}`,
    'org.freedesktop.DBus.Properties.Get',
    ...POWERED,
  );
  return { true: 'on', false: 'off' }[/boolean (\w+)/.exec(reply)?.[1]] ?? 'absent';
}

/** Waits until bluetoothd has the adapter, and has switched it on as Debian's settings say. */
export async function awaitAdapter(guest, name) {
  await vi.waitUntil(async () => (await adapterState(guest, name)) === 'on', { timeout: 60_000 });
}

export async function switchAdapter(guest, name, isOn) {
  const setting = [...POWERED, `variant:boolean:${isOn}`];
  await callBluez(guest, `/org/bluez/${name}`, 'org.freedesktop.DBus.Properties.Set', ...setting);
  expect(await adapterState(guest, name)).toBe(isOn ? 'on' : 'off');
}
