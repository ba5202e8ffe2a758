import { GattwayError } from '@gattway/protocol';
import { FakePeripheral } from './fake-peripheral.ts';

const STATES = { 'powered-on': 'ready', 'powered-off': 'off', absent: 'absent', unsupported: 'unsupported' };

function toAdvertisement({ address, name, services, manufacturerData, serviceData, ...rest }) {
  const entries = (map = {}) => Object.entries(map).map(([key, bytes]) => [key, Uint8Array.from(bytes)]);
  return {
    address: address.toLowerCase(),
    addressType: 'public',
    name: name ?? undefined,
    services,
    manufacturerData: entries(manufacturerData).map(([company, data]) => ({
      company: Number(company),
      data,
    })),
    serviceData: entries(serviceData).map(([service, data]) => ({ service, data })),
    connectable: true,
    ...rest,
  };
}

/** A `Radio` that does what the page under test tells it, through `commands`. */
export class ScriptedRadio {
  status = { state: 'ready', links: 0, maxLinks: 8 };
  #peripherals = new Map();
  #stateListeners = new Set();
  #scanners = new Set();

  commands = {
    setState: (state) => this.#setState(STATES[state]),
    addPeripheral: (description) => {
      const advertisement = toAdvertisement(description);
      const peripheral = this.#peripherals.get(advertisement.address) ?? new FakePeripheral();
      this.#peripherals.set(advertisement.address, Object.assign(peripheral, { advertisement }));
    },
    advertise: (description) => this.#report(toAdvertisement(description)),
    // Only a chooser may see a preconnected peripheral. A watch would take it for an advertisement.
    showPeripherals: () => this.#peripherals.forEach(({ advertisement }) => this.#report(advertisement)),
    allResponsesConsumed: () => [...this.#peripherals.values()].every((each) => each.isConsumed),
    addAttribute: (address, parent, uuid, properties) => this.#find(address).add(parent, uuid, properties),
    removeAttribute: (address, handle) => this.#find(address).remove(handle),
    servicesChanged: (address) => this.#find(address).changed(),
    disconnect: (address) => this.#find(address).disconnect(),
    lastWritten: (address, handle) => this.#find(address).attribute(handle).written,
    respond: (address, handle, operation, response) => {
      const peripheral = this.#find(address);
      (handle ? peripheral.attribute(handle) : peripheral).scripts[operation].set(response);
    },
  };

  /** Forgets what the last test set up. */
  reset() {
    for (const peripheral of this.#peripherals.values()) peripheral.disconnect();
    this.#peripherals.clear();
    this.#setState('ready');
  }

  onStateChange(listener) {
    this.#stateListeners.add(listener);
    return () => this.#stateListeners.delete(listener);
  }

  scan(listener) {
    this.#scanners.add(listener);
    return () => this.#scanners.delete(listener);
  }

  async connect({ address }, listener, signal) {
    return this.#find(address).connect(listener, signal);
  }

  async close() {
    this.reset();
  }

  #find(address) {
    const peripheral = this.#peripherals.get(address.toLowerCase());
    if (!peripheral) throw new GattwayError('ConnectFailed', `No peripheral has the address ${address}.`);
    return peripheral;
  }

  #report(advertisement) {
    for (const listener of this.#scanners) listener(advertisement);
  }

  #setState(state) {
    if (state === this.status.state) return;
    if (state !== 'ready') for (const peripheral of this.#peripherals.values()) peripheral.disconnect();
    this.status.state = state;
    for (const listener of this.#stateListeners) listener(state);
  }
}
