const toView = (bytes) => new DataView(new Uint8Array(bytes).buffer);

class Characteristic extends EventTarget {
  #call;

  constructor(call, { uuid, properties }) {
    super();
    this.#call = (method, params) => call(method, { uuid, ...params });
    this.uuid = uuid;
    this.properties = Object.fromEntries(properties.map((name) => [name, true]));
  }

  async readValue() {
    return this.receive((await this.#call('read')).value);
  }

  writeValue(source) {
    return this.#call('write', { value: new Uint8Array(source), withoutResponse: !this.properties.write });
  }

  writeValueWithoutResponse(value) {
    return this.#call('write', { value, withoutResponse: true });
  }

  startNotifications() {
    return this.#call('subscribe');
  }

  receive(bytes) {
    this.value = toView(bytes);
    this.dispatchEvent(new Event('characteristicvaluechanged'));
    return this.value;
  }
}

/** As much of Web Bluetooth as the workloads use, with one `call` to a bridge for each of its own. */
export function createFacade(call) {
  const devices = new Map();
  const characteristics = new Map();
  const adopt = (found) => characteristics.set(found.uuid, new Characteristic(call, found)).get(found.uuid);
  const service = {
    getCharacteristic: async (uuid) => adopt(await call('getCharacteristic', { uuid })),
    getCharacteristics: async () => (await call('getCharacteristics', {})).characteristics.map(adopt),
  };

  return {
    async requestDevice({ filters: [{ name }] }) {
      await call('requestDevice', { name });
      const gatt = {
        connect: () => call('connect', { name }).then(() => gatt),
        disconnect: () => void call('disconnect', {}),
        async getPrimaryService(id) {
          await call('getPrimaryService', { uuid: id.toString(16) });
          return service;
        },
      };
      return devices.set(name, Object.assign(new EventTarget(), { gatt })).get(name);
    },
    /** Takes one of the bridge's events. */
    receive({ event, name, uuid, value }) {
      if (event === 'value') characteristics.get(uuid).receive(value);
      else devices.get(name)?.dispatchEvent(new Event('gattserverdisconnected'));
    },
  };
}
