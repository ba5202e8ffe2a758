// `@gattway/radio/doctor`: looks at a radio without opening it. This entry does not load noble.
import { access, constants } from 'node:fs/promises';
import { Daemon } from '../bluez/daemon.ts';
import { UnavailableError } from '../errors.ts';
import { withDefaults } from '../options.ts';
import { parseAdapterAddress } from '../sources/adapter-address.ts';
import { explainPortError, loadSerialPort, parseLine } from '../sources/serial.ts';
import { BLUEZ_SOURCE, resolveSource } from '../sources/source.ts';
import { examineAdapter, examineUserChannel } from './adapter.ts';
import { Check, type Finding } from './finding.ts';
import type { Machine } from './machine.ts';
import { examineMainConf } from './main-conf.ts';

export { Check, type Finding } from './finding.ts';
export { Machine } from './machine.ts';

/** Throws unless `source` is written as a radio is. It looks at nothing on the machine. */
export function checkRadioName(source: string): void {
  if (!BLUEZ_SOURCE.test(source)) resolveSource(source, withDefaults({}).log);
}

/** `isServing` is whether a gateway with a ready radio is known to run. */
export async function examineRadio(source: string, machine: Machine, isServing: boolean): Promise<Finding[]> {
  const check = new Check('adapter');
  const bluez = BLUEZ_SOURCE.exec(source);
  if (bluez) {
    // An address is bluetoothd's to look for, since `bluez` must do without koffi.
    const adapter = bluez[1]?.includes(':') ? [] : examineAdapter(bluez[1], machine);
    return [...adapter, await examineDaemon(bluez[1]), ...examineMainConf(machine)];
  }
  try {
    checkRadioName(source);
    if (source.startsWith('hci:')) return examineUserChannel(parseAdapterAddress(source), machine, isServing);
    if (source.startsWith('hci')) return examineUserChannel(source, machine, isServing);
    if (source.startsWith('serial:')) return [await examineSerialPort(source, check)];
    return [check.skip(`${source} was not tried, since connecting would take the controller.`)];
  } catch (error) {
    return [check.failWith(error, 'Correct --radio.')];
  }
}

async function examineDaemon(adapter: string | undefined): Promise<Finding> {
  const check = new Check('bluetoothd');
  try {
    const daemon = await Daemon.open(adapter, () => false, withDefaults({}));
    daemon.bus.close('the check is over');
    return check.ok(`It answers, and ${daemon.adapter} is powered.`);
  } catch (error) {
    if (!(error instanceof UnavailableError && error.state === 'off')) return check.failWith(error);
    return check.warn(
      'Its adapter is switched off. A gateway switches it on only as it starts.',
      'Run `bluetoothctl power on`.',
    );
  }
}

/** The port is not opened, because that resets some dongles. */
async function examineSerialPort(source: string, check: Check): Promise<Finding> {
  const line = parseLine(source);
  await loadSerialPort();
  if (process.platform === 'win32') return check.skip(`${line.path} was not tried: it is not a file.`);
  await access(line.path, constants.R_OK | constants.W_OK).catch((error: Error) => {
    throw explainPortError(line, error);
  });
  return check.ok(`${line.path} can be read and written.`);
}
