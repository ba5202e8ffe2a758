import { GattwayError, Property } from '@gattway/protocol';

const WRITE_TYPES = { either: 'default-deprecated' };

let lastHandle = 0;

/** Holds an operation until a test has scripted its response, or a response until its operation comes. */
class Script {
  #response;
  #waiting;

  get isConsumed() {
    return this.#response === undefined;
  }

  set(response) {
    this.#response = response;
    this.#waiting?.();
  }

  async take(signal) {
    if (this.isConsumed) {
      await new Promise((resolve, reject) => {
        signal.throwIfAborted();
        this.#waiting = resolve;
        signal.addEventListener('abort', () => reject(signal.reason));
      });
    }
    const response = this.#response;
    this.#response = this.#waiting = undefined;
    return response;
  }
}

function createAttribute(uuid, properties = []) {
  return {
    handle: ++lastHandle,
    uuid,
    properties: properties.reduce((mask, name) => mask | Property[toPropertyName(name)], 0),
    children: [],
    scripts: { read: new Script(), write: new Script(), subscribe: new Script(), unsubscribe: new Script() },
    written: { lastValue: null, lastWriteType: 'none' },
  };
}

function toPropertyName(name) {
  return name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
}

function descendants({ children }) {
  return children.flatMap((child) => [child, ...descendants(child)]);
}

/** A device as the suite imagines one: it stays linked and discovered until a test disconnects it. */
export class FakePeripheral {
  /** What it shows to a chooser. */
  advertisement;
  children = [];
  scripts = { connect: new Script(), discover: new Script() };
  #isLinked = false;
  #isDiscovered = false;
  /** The gateway's use of it. */
  #open;

  get isConsumed() {
    const scripts = [this, ...descendants(this)].flatMap((each) => Object.values(each.scripts));
    return scripts.every((script) => script.isConsumed);
  }

  attribute(handle) {
    const found = descendants(this).find((each) => each.handle === handle);
    if (!found) throw new GattwayError('UnknownAttribute', `No attribute has the handle ${handle}.`);
    return found;
  }

  add(parentHandle, uuid, properties) {
    const attribute = createAttribute(uuid, properties);
    (parentHandle ? this.attribute(parentHandle) : this).children.push(attribute);
    this.changed();
    return attribute.handle;
  }

  remove(handle) {
    for (const parent of [this, ...descendants(this)])
      parent.children = parent.children.filter((child) => child.handle !== handle);
    this.changed();
  }

  changed() {
    if (this.#isDiscovered) this.#open?.listener.servicesChanged();
  }

  disconnect() {
    this.#isLinked = this.#isDiscovered = false;
    this.#close('The device disconnected.');
  }

  async connect(listener, signal) {
    if (!this.#isLinked || !this.scripts.connect.isConsumed) {
      const { code } = await this.scripts.connect.take(signal);
      if (code) throw new GattwayError('ConnectFailed', `The attempt ended with HCI error ${code}.`);
    }
    this.#isLinked = true;
    const lifetime = new AbortController();
    this.#open = { listener, lifetime };
    const operate = (handle, name) => this.#operate(handle, name, lifetime.signal);
    return {
      mtu: 23,
      discover: () => this.#discover(lifetime.signal),
      read: async (handle) => Uint8Array.from((await operate(handle, 'read')).value ?? []),
      write: async (handle, value, mode) => {
        const attribute = this.attribute(handle);
        if (mode !== 'without-response' || !attribute.scripts.write.isConsumed)
          await operate(handle, 'write');
        attribute.written = { lastValue: [...value], lastWriteType: WRITE_TYPES[mode] ?? mode };
      },
      subscribe: async ({ handle }) => void (await operate(handle, 'subscribe')),
      unsubscribe: async ({ handle }) => void (await operate(handle, 'unsubscribe')),
      disconnect: async () => void (lifetime.signal.aborted || this.#close('The gateway disconnected.')),
    };
  }

  async #discover(signal) {
    if (!this.#isDiscovered || !this.scripts.discover.isConsumed) {
      const { code } = await this.scripts.discover.take(signal);
      if (code) throw new GattwayError('Disconnected', `Discovery ended with HCI error ${code}.`);
    }
    this.#isDiscovered = true;
    return this.children.map(({ handle, uuid, children }) => ({
      handle,
      uuid,
      primary: true,
      includes: [],
      characteristics: children.map(({ handle, uuid, properties, children }) => ({
        handle,
        uuid,
        properties,
        descriptors: children.map(({ handle, uuid }) => ({ handle, uuid })),
      })),
    }));
  }

  async #operate(handle, name, signal) {
    const response = await this.attribute(handle).scripts[name].take(signal);
    if (response.code) throw new GattwayError('AttError', 'The device refused.', response.code);
    return response;
  }

  #close(reason) {
    const open = this.#open;
    this.#open = undefined;
    open?.lifetime.abort(new GattwayError('Disconnected', reason));
    open?.listener.closed(reason);
  }
}
