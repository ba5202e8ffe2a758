import { basename } from 'node:path/posix';
import { messageOf, UnavailableError } from '../errors.ts';
import type { Settings } from '../options.ts';
import { adapterWith } from '../sources/adapter-address.ts';
import { deferred, within } from '../waiting.ts';
import { Bus, BusError, type Message } from './bus.ts';
import { Objects, type Kind, type ManagedInterfaces } from './objects.ts';

const BLUEZ = 'org.bluez';
const DBUS = 'org.freedesktop.DBus';
const PROPERTIES = `${DBUS}.Properties`;

/** A method's signature, and then its arguments. */
export type Arguments = [] | [signature: string, ...values: unknown[]];

/** One adapter of one running bluetoothd, until either goes or the adapter is switched off. */
export class Daemon {
  readonly bus: Bus;
  readonly settings: Settings;
  readonly objects = new Objects();
  /** The adapter's path. */
  adapter = '';
  /** Calls that bluetoothd makes. */
  onCall: (message: Message) => void = () => {};
  /** bluetoothd's unique name. Any program on the bus may send us messages; only its own count. */
  owner = '';

  private constructor(bus: Bus, settings: Settings) {
    this.bus = bus;
    this.settings = settings;
    bus.onSignal = (message) => this.#onSignal(message);
    bus.onCall = (message) => {
      if (message.sender === this.owner) this.onCall(message);
      else bus.refuse(message, `${DBUS}.Error.AccessDenied`);
    };
  }

  /**
   * `name` is `hciN` or an address. Without it, the first adapter is taken. It is switched on if that may be done to
   * this bluetoothd.
   */
  static async open(
    name: string | undefined,
    mayPowerOn: (owner: string) => boolean,
    settings: Settings,
  ): Promise<Daemon> {
    let bus: Bus | undefined;
    try {
      bus = await Bus.connect();
      const daemon = new Daemon(bus, settings);
      await daemon.#mirrorObjects();
      await daemon.#chooseAdapter(name, mayPowerOn(daemon.owner));
      return daemon;
    } catch (error) {
      bus?.close('it could not be used');
      throw explainOpening(error);
    }
  }

  call(path: string, kind: Kind | 'AgentManager', member: string, ...args: Arguments): Promise<unknown[]> {
    return this.callWithin(this.settings.deadlines.command, path, kind, member, ...args);
  }

  callWithin(
    deadline: number,
    path: string,
    kind: Kind | 'AgentManager',
    member: string,
    ...[signature, ...body]: Arguments
  ): Promise<unknown[]> {
    const message = {
      destination: this.owner,
      path,
      interface: `${BLUEZ}.${kind}1`,
      member,
      signature,
      body,
    };
    return this.bus.call(message, deadline);
  }

  /** bluetoothd holds signals back to merge them, but sends them ahead of any reply. */
  async catchUp(): Promise<void> {
    await this.#ask(this.owner, this.adapter, PROPERTIES, 'Get', 'ss', `${BLUEZ}.Adapter1`, 'Powered');
  }

  #ask(
    destination: string,
    path: string,
    name: string,
    member: string,
    ...[signature, ...body]: Arguments
  ): Promise<unknown[]> {
    const message = { destination, path, interface: name, member, signature, body };
    return this.bus.call(message, this.settings.deadlines.command);
  }

  async #mirrorObjects(): Promise<void> {
    const askBus = (member: string, ...args: Arguments): Promise<unknown[]> =>
      this.#ask(DBUS, '/org/freedesktop/DBus', DBUS, member, ...args);
    await askBus('Hello');
    await askBus('AddMatch', 's', `type='signal',sender='${DBUS}',member='NameOwnerChanged',arg0='${BLUEZ}'`);
    await askBus('AddMatch', 's', `type='signal',sender='${BLUEZ}'`);
    [this.owner] = (await askBus('GetNameOwner', 's', BLUEZ)) as [string];
    const [managed] = await this.#ask(this.owner, '/', `${DBUS}.ObjectManager`, 'GetManagedObjects');
    for (const [path, interfaces] of managed as [string, ManagedInterfaces][])
      this.objects.add(path, interfaces);
  }

  async #chooseAdapter(wanted: string | undefined, mayPowerOn: boolean): Promise<void> {
    const adapters = this.objects.under('/org/bluez', 'Adapter');
    const present = adapters.map(([path, it]) => ({
      name: basename(path),
      address: it.Address.toLowerCase(),
    }));
    const name = wanted?.includes(':')
      ? adapterWith(wanted.toLowerCase(), present, 'bluetoothd has no')
      : wanted;
    const [path, adapter] = adapters.find(([path]) => !name || path === `/org/bluez/${name}`) ?? [];
    if (!path) {
      throw new UnavailableError(
        `bluetoothd has no adapter${name ? ` ${name}` : ''}. Plug one in, or stop the program that holds it.`,
      );
    }
    this.adapter = path;
    if (!adapter?.Powered && !(mayPowerOn && (await this.#powerOn()))) {
      throw new UnavailableError(
        'The adapter is switched off. Run `sudo rfkill unblock bluetooth` and `bluetoothctl power on`.',
        'off',
      );
    }
    this.objects.changes.add((change) => {
      if (change.kind !== 'Adapter' || change.path !== path) return;
      if (change.event === 'removed') this.bus.close('the adapter has gone');
      else if (change.values.Powered === false) this.bus.close('the adapter was switched off');
    });
  }

  /** bluetoothd refuses while it is switching the adapter on by itself, so only the outcome counts. */
  async #powerOn(): Promise<boolean> {
    const isOn = (): boolean => this.objects.get('Adapter', this.adapter)?.Powered ?? false;
    const poweredOn = deferred();
    const stopWatching = this.objects.changes.add(() => isOn() && poweredOn.resolve());
    const setting = [`${BLUEZ}.Adapter1`, 'Powered', ['b', true]];
    await this.#ask(this.owner, this.adapter, PROPERTIES, 'Set', 'ssv', ...setting).catch(() => {});
    await within(this.settings.deadlines.command, poweredOn.promise);
    stopWatching();
    return isOn();
  }

  #onSignal(message: Message): void {
    if (message.sender === this.owner) this.objects.follow(message);
    else if (message.sender === DBUS && message.member === 'NameOwnerChanged' && this.owner) {
      this.bus.close('bluetoothd has stopped');
    }
  }
}

function explainOpening(error: unknown): UnavailableError {
  if (error instanceof UnavailableError) return error;
  const kind = error instanceof BusError ? error.kind : '';
  if (kind === `${DBUS}.Error.NameHasNoOwner`) {
    return new UnavailableError(
      'bluetoothd is not running. Run `sudo apt install bluez` and `sudo systemctl enable --now bluetooth`.',
    );
  }
  if (kind === `${DBUS}.Error.AccessDenied`) {
    return new UnavailableError(
      'No permission to use bluetoothd. Run `sudo usermod -aG bluetooth $USER`, and log in again.',
    );
  }
  return new UnavailableError(
    `Cannot reach bluetoothd over the system bus (${messageOf(error)}). Check that dbus and bluetoothd ` +
      'are running; in a container, mount /var/run/dbus.',
  );
}
