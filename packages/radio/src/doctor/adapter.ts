import { constants } from 'node:os';
import { adapterWith } from '../sources/adapter-address.ts';
import { checkNativeModule, explainAdapterError } from '../sources/user-channel.ts';
import { Check, type Finding } from './finding.ts';
import type { Machine } from './machine.ts';

const ADAPTERS = '/sys/class/bluetooth';
const CAP_NET_ADMIN = 12n;

/** `name` is `hciN` or an address. `isServing` is whether a gateway with a ready radio is known to run. */
export function examineUserChannel(name: string, machine: Machine, isServing: boolean): Finding[] {
  const module = examineModule(name);
  return [
    module,
    ...(name.startsWith('hci') ? examineAdapter(name, machine) : examineAddress(name, machine, module)),
    examineCapabilities(name, machine, isServing),
    examineSharing(name, machine),
  ];
}

/** Without a `name`, the first adapter is meant. */
export function examineAdapter(name: string | undefined, machine: Machine): Finding[] {
  const check = new Check('adapter');
  if (!machine.has(ADAPTERS)) {
    return [check.failWith(explainAdapterError(name ?? '', { errno: -constants.errno.EAFNOSUPPORT }))];
  }
  // Connections are listed there too, as hci0:64.
  const present = machine.list(ADAPTERS).filter((entry) => /^hci\d+$/.test(entry));
  const [first] = present.sort();
  const wanted = name ?? first;
  if (wanted && present.includes(wanted)) {
    return [check.ok(`${wanted} is present.`), examineRfkill(wanted, machine)];
  }
  if (first) {
    return [check.fail(`There is no ${wanted}, only ${present.join(', ')}.`, `Name ${first} in --radio.`)];
  }
  const fix = 'Plug one in. On a Raspberry Pi, remove dtoverlay=disable-bt from /boot/firmware/config.txt.';
  return [check.fail('There is no Bluetooth adapter.', fix)];
}

function examineAddress(address: string, machine: Machine, module: Finding): Finding[] {
  const check = new Check('adapter');
  if (!machine.has(ADAPTERS)) return examineAdapter(address, machine);
  if (module.status !== 'ok') return [check.skip(`${address} cannot be looked for without koffi.`)];
  try {
    const name = adapterWith(address, machine.adapters());
    return [check.ok(`${address} is present, as ${name}.`), examineRfkill(name, machine)];
  } catch (error) {
    return [check.failWith(error)];
  }
}

function examineModule(name: string): Finding {
  const check = new Check('module');
  try {
    checkNativeModule(name);
    return check.ok('koffi loads.');
  } catch (error) {
    return check.failWith(error);
  }
}

function examineRfkill(name: string, machine: Machine): Finding {
  const check = new Check('rfkill');
  const switches = machine.list(`${ADAPTERS}/${name}`).filter((entry) => entry.startsWith('rfkill'));
  const isBlocked = (kind: string): boolean =>
    switches.some((entry) => machine.read(`${ADAPTERS}/${name}/${entry}/${kind}`) === '1');
  if (isBlocked('hard')) {
    return check.fail(`${name} is blocked by hardware.`, 'Turn it on with its switch, or in the firmware.');
  }
  if (isBlocked('soft')) return check.fail(`${name} is blocked.`, 'Run `sudo rfkill unblock bluetooth`.');
  return check.ok(`${name} is not blocked.`);
}

function examineCapabilities(name: string, machine: Machine, isServing: boolean): Finding {
  const check = new Check('capabilities');
  const [, effective = '0'] = /^CapEff:\s*([0-9a-f]+)$/m.exec(machine.read('/proc/self/status')) ?? [];
  if ((BigInt(`0x${effective}`) >> CAP_NET_ADMIN) & 1n) return check.ok('This process has CAP_NET_ADMIN.');
  if (isServing) {
    return check.warn(
      'This process lacks CAP_NET_ADMIN, which says nothing of the gateway that is running.',
      'To check the systemd service, run `sudo gattway doctor`.',
    );
  }
  return check.fail(
    `This process lacks CAP_NET_ADMIN, which ${name} takes.`,
    'Run it with sudo, or as a service with `sudo gattway service install`. In a container, add ' +
      'NET_ADMIN. --radio bluez needs no capability.',
  );
}

function examineSharing(name: string, machine: Machine): Finding {
  const check = new Check('bluetoothd');
  if (!machine.runs('bluetoothd')) return check.ok(`Not seen running, and ${name} does not need it.`);
  return check.ok(`Running. It loses ${name} while a gateway runs; --radio bluez would share the adapter.`);
}
