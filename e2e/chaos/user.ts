import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { createBluetooth } from '@gattway/polyfill';
import { COUNTER, SERVICE, SINK, numberedWrite } from './counter-device.ts';

/** A program that keeps using one device through the polyfill, and reconnects whenever it must. */
export class User {
  /** Grows with each round of work that went all the way to the device and back. */
  rounds = 0;
  disconnections = 0;
  /** While true, it sometimes disconnects of its own accord. */
  restless = false;
  relay;
  deviceName;
  #bluetooth;
  #ledger;
  #random;
  #device;
  #isStopping = false;
  #disconnectEvents = 0;
  #done;

  constructor({ relay, token, deviceName, ledger, random }) {
    this.relay = relay;
    this.deviceName = deviceName;
    this.#ledger = ledger;
    this.#random = random;
    this.#bluetooth = createBluetooth({ url: relay.url, token, heartbeatMs: 250, connectTimeoutMs: 1500 });
    let earlierState;
    this.#bluetooth.gattway.onstatechange = ({ target: { state } }) => {
      if (earlierState === 'reconnecting' && state === 'connected') ledger.totals.resumes++;
      earlierState = state;
    };
    this.#done = this.#run(deviceName).catch((error) => ledger.check(false, `A user failed: ${error.stack}`));
  }

  get linkState() {
    return this.#bluetooth.gattway.state;
  }

  async stop() {
    this.#isStopping = true;
    await this.#done;
    this.#bluetooth.gattway.close();
  }

  async #run(name) {
    const ledger = this.#ledger;
    const options = { filters: [{ name }], optionalServices: [SERVICE] };
    // The short deadlines that find dead sockets quickly can also catch a busy machine's first socket.
    while (!(this.#device = await this.#attempt(this.#bluetooth.requestDevice(options)))) {
      if (this.#isStopping) return;
    }
    this.#device.ongattserverdisconnected = () => {
      this.#disconnectEvents++;
      this.disconnections++;
      ledger.totals.disconnections++;
    };
    while (!this.#isStopping) {
      if (!(await this.#attempt(this.#device.gatt.connect()))) continue;
      await this.#useConnection(++ledger.totals.connections);
      ledger.check(this.#disconnectEvents === 1, `${this.#disconnectEvents} events for one disconnection`);
      this.#disconnectEvents = 0;
    }
  }

  /** Resolves with the call's result or, after a pause, with nothing. */
  async #attempt(call) {
    try {
      return await this.#ledger.track(call);
    } catch (error) {
      this.#ledger.check(error.name === 'NetworkError', `An attempt rejected with ${error}`);
      await pause(30);
    }
  }

  async #useConnection(connection) {
    const { gatt } = this.#device;
    try {
      await this.#work(connection);
      gatt.disconnect();
    } catch (error) {
      this.#ledger.check(error.name === 'NetworkError', `A call rejected with ${error}`);
      // Nothing here is ever refused, so a failure is excused only by the end of the connection.
      if (gatt.connected) await this.#ledger.track(once(this.#device, 'gattserverdisconnected'));
    }
  }

  async #work(connection) {
    const [ledger, random] = [this.#ledger, this.#random];
    const service = await ledger.track(this.#device.gatt.getPrimaryService(SERVICE));
    const counter = await ledger.track(service.getCharacteristic(COUNTER));
    const sink = await ledger.track(service.getCharacteristic(SINK));
    const heard = this.#listen(counter);
    await ledger.track(counter.startNotifications());
    const readCount = async () => (await ledger.track(counter.readValue())).getUint32(0, true);
    const countAtStart = await readCount();

    let sent = 0;
    const next = (length) => numberedWrite(connection, sent++, length);
    while (!this.#isStopping && !(this.restless && random.below(40) === 0)) {
      for (let i = random.below(12); i > 0; i--) await ledger.track(sink.writeValueWithoutResponse(next(20)));
      await ledger.track(sink.writeValueWithResponse(next(random.pick([8, 8, 200]))));
      ledger.check(
        ledger.arrived.get(connection) === sent,
        'A write was acknowledged, and some had not arrived',
      );

      // The device notified every number up to this one before it answered.
      const count = await readCount();
      const isComplete = count === countAtStart || (heard.first <= countAtStart + 1 && heard.last >= count);
      ledger.check(isComplete, `Of ${countAtStart + 1} to ${count}, heard ${heard.first} to ${heard.last}`);
      this.rounds++;
      await pause(random.below(60));
    }
  }

  #listen(counter) {
    const heard = { first: undefined, last: undefined };
    counter.addEventListener('characteristicvaluechanged', ({ target: { value } }) => {
      // A read fires this event too. Only notifications have the fifth byte.
      if (value.byteLength < 5) return;
      const [previous, number] = [heard.last, value.getUint32(0, true)];
      this.#ledger.check(
        previous === undefined || number === previous + 1,
        `Heard ${number} after ${previous}`,
      );
      this.#ledger.totals.notifications++;
      heard.first ??= number;
      heard.last = number;
    });
    return heard;
  }
}
