import { canonicalUuid } from '@gattway/protocol';
import { Channel, createSimulator } from '@gattway/simulator';
import { expect, onTestFinished } from 'vitest';
import { connect } from '../support/helpers.ts';

export const SERVICE = 0xff00;
export const VALUE = 0xff01;
export const ABSENT = { address: 'c0:00:00:00:00:99', addressType: 'random' };
const ERROR_RESPONSE = 0x01;
const READ_REQUEST = 0x0a;
const INSUFFICIENT_AUTHENTICATION = 0x05;
const EVERYTHING = ['read', 'write', 'writeWithoutResponse', 'notify'];

/** A device with one characteristic. */
export function gadget(characteristic = {}, device = {}) {
  const characteristics = [{ uuid: VALUE, value: [42], properties: EVERYTHING, ...characteristic }];
  return {
    name: 'Gadget',
    advertising: { interval: 20 },
    services: [{ uuid: SERVICE, characteristics }],
    ...device,
  };
}

/**
 * Refuses an unencrypted read after a delay, as over the air. bluetoothd loses the request that it
 * repeats after pairing if the refusal comes before it has next polled its socket.
 */
export function refuseSlowly(device) {
  device.intercept((channel, [opcode, handle]) => {
    const isRead = channel === Channel.att && opcode === READ_REQUEST;
    if (!isRead || handle !== device.characteristic(VALUE).handle || device.link.encrypted) return;
    const refusal = [ERROR_RESPONSE, opcode, handle, 0, INSUFFICIENT_AUTHENTICATION];
    setTimeout(() => device.connected && device.send(Channel.att, refusal), 500);
    return true;
  });
}

export function characteristicsOf(services, alias = VALUE) {
  return services.flatMap((it) => it.characteristics).filter(({ uuid }) => uuid === canonicalUuid(alias));
}

/** Connects and discovers. `remote` is the device's own end of `characteristic`. */
export async function attach(radio, device) {
  const connection = await connect(radio, device);
  const services = await connection.link.discover();
  const [characteristic] = characteristicsOf(services);
  const remote = characteristic && device.characteristic(VALUE);
  return { ...connection, device, services, characteristic, handle: characteristic?.handle, remote };
}

/** Every test also checks that the radio broke no rule of HCI, L2CAP or ATT. */
export function createRig(openOn, simulate = createSimulator) {
  async function start(devices, { controller, ...options } = {}) {
    const simulator = simulate({ devices, ...controller });
    onTestFinished(async () => {
      await simulator.close();
      expect(simulator.violations).toEqual([]);
    });
    return { simulator, devices: simulator.devices, radio: await openOn(simulator, options) };
  }
  async function linked(definition = gadget(), options = {}) {
    const started = await start([definition], options);
    return { ...started, ...(await attach(started.radio, started.devices[0])) };
  }
  return { start, linked };
}
