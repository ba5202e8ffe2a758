import { createSimulator } from '@gattway/simulator';
import { expect, onTestFinished, test } from 'vitest';
import { gadget } from '../../packages/radio/test/contract/rig.ts';
import { collectAdvertisements } from '../../packages/radio/test/support/helpers.ts';
import { awaitAdapter } from './guest/bluetoothd.ts';
import { openRemoteRadio } from './guest/remote-radio.ts';

const OPTIONS = { deadlines: { command: 60_000, reopen: 50 } };

/** `kind` is `hci` or `bluez`. bluetoothd must be running. */
export function adapterByAddress(guest, kind) {
  test(`${kind}: an adapter is found by its address, also when its index has changed`, async () => {
    const [builtIn, dongle] = ['0a', '0b'].map((end) =>
      createSimulator({ address: `02:47:57:00:00:${end}`, devices: [gadget({}, { name: `Near ${end}` })] }),
    );
    const plugged = [await guest.plug(builtIn), await guest.plug(dongle)];
    const unplugAll = () => Promise.all(plugged.splice(0).map((adapter) => adapter.unplug()));
    onTestFinished(() => unplugAll().then(() => Promise.all([builtIn.close(), dongle.close()])));
    for (const name of ['hci0', 'hci1']) await awaitAdapter(guest, name);

    await expect(openRemoteRadio(guest, `${kind}:02:47:57:00:00:0c`, OPTIONS)).rejects.toThrow(
      'no Bluetooth adapter 02:47:57:00:00:0c, only hci0 (02:47:57:00:00:0a), hci1 (02:47:57:00:00:0b)',
    );
    const radio = await openRemoteRadio(guest, `${kind}:02:47:57:00:00:0B`, OPTIONS);
    onTestFinished(radio.close);
    const { heard } = collectAdvertisements(radio);
    const names = () => [...new Set(heard.map(({ name }) => name).filter(Boolean))];
    await expect.poll(names).toEqual(['Near 0b']);

    await unplugAll();
    await expect.poll(() => radio.status.state).not.toBe('ready');
    heard.length = 0;
    plugged.push(await guest.plug(dongle), await guest.plug(builtIn));
    expect(plugged[0].name).toBe('hci0');
    await expect.poll(() => radio.status.state).toBe('ready');
    await expect.poll(names).toEqual(['Near 0b']);
  });
}
