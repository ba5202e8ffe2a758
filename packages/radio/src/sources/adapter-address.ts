// An adapter's index changes when a dongle is plugged in or reset. Its address does not.
import { UnavailableError } from '../errors.ts';

const ADDRESS = /^[0-9a-f]{2}(:[0-9a-f]{2}){5}$/i;
/** What the kernel gives for an adapter that has no public address, or has yet to tell it. */
const NO_ADDRESS = '00:00:00:00:00:00';

export interface Adapter {
  /** Such as `hci0`. */
  name: string;
  /** Lower case, with colons. */
  address: string;
}

/** The address in `hci:ADDRESS`, in lower case. */
export function parseAdapterAddress(source: string): string {
  const address = source.slice('hci:'.length).toLowerCase();
  if (ADDRESS.test(address) && address !== NO_ADDRESS) return address;
  throw new UnavailableError(
    `${JSON.stringify(source)} is not a radio. Write it as hci:ADDRESS, with an address that ` +
      '`bluetoothctl list` shows, such as hci:B8:27:EB:12:34:56.',
  );
}

/** The name of the one adapter that has this address. `lack` begins the error if none has. */
export function adapterWith(address: string, present: Adapter[], lack = 'There is no'): string {
  const [match, ...twins] = present.filter((adapter) => adapter.address === address).map(({ name }) => name);
  if (match && twins.length === 0) return match;
  if (match) {
    throw new UnavailableError(
      `${[match, ...twins].join(' and ')} have the same address, ${address}, as some cheap dongles do. ` +
        'Name one of them by its index, or unplug the others.',
    );
  }
  const others = present.map((it) => `${it.name} (${it.address === NO_ADDRESS ? 'no address' : it.address})`);
  throw new UnavailableError(
    others.length > 0
      ? `${lack} Bluetooth adapter ${address}, only ${others.join(', ')}. Plug it in, or name one of those.`
      : `${lack} Bluetooth adapter ${address}, nor any other. Plug it in.`,
  );
}
