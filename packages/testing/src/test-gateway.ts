import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRadio, startServer } from '@gattway/cli';
import { createBluetooth, type BluetoothOptions, type GattwayBluetooth } from '@gattway/polyfill';
import { Teardown } from '@gattway/server';
import {
  createSimulator,
  defaultDevices,
  type DeviceDefinition,
  type Simulator,
  type SimulatorOptions,
} from '@gattway/simulator';
import { advertisingItsServices } from './advertised-services.ts';
import { attach, CHOOSE_TIMEOUT_MS, type AttachOptions } from './attach.ts';
import type { AttachTarget } from './driver.ts';
import { checkOptions } from './options.ts';

const TENANT = 'test';

export interface TestGatewayOptions {
  /** By default, those of `defaultDevices()`. */
  devices?: readonly DeviceDefinition[];
  /** Options for the virtual controller. */
  simulator?: Omit<SimulatorOptions, 'devices'>;
}

export interface TestGateway {
  readonly url: string;
  /** Allows every device, and scanning, for a day. */
  readonly token: string;
  readonly simulator: Simulator;
  /** Gives a page, or a context's pages, `navigator.bluetooth` from the next navigation on. */
  attach(target: AttachTarget, options?: AttachOptions): Promise<void>;
  /** A client in this process. */
  createBluetooth(options?: Partial<BluetoothOptions>): GattwayBluetooth;
  /** Ends every session, frees the port and removes the store. */
  close(): Promise<void>;
}

/** The stores of open gateways, which a process that exits without closing them would leave behind. */
const directories = new Set<string>();

/** Runs a gateway on a simulator, with a throw-away store and a free port on loopback. */
export async function startTestGateway(options: TestGatewayOptions = {}): Promise<TestGateway> {
  checkOptions('startTestGateway()', options, ['devices', 'simulator']);
  const teardown = new Teardown();
  try {
    return await assemble(options, teardown);
  } catch (error) {
    await teardown.run();
    throw error;
  }
}

async function assemble(options: TestGatewayOptions, teardown: Teardown): Promise<TestGateway> {
  const simulator = startSimulator(options, teardown);
  const dataDir = await throwAwayDirectory(teardown);
  const radio = await createRadio(simulator);
  teardown.add(() => radio.close());
  const server = await startServer({ radio, dataDir, host: '127.0.0.1', port: 0, allowNullOrigin: true });
  teardown.add(() => server.close());
  const { url, admin } = server;
  await admin.tenants.create({ name: TENANT, devices: 'all' });
  const { token } = await admin.tokens.create({ tenant: TENANT, scan: true, ttl: '24h' });

  let isClosed = false;
  const checkOpen = (): void => {
    if (isClosed) throw new Error('The test gateway is closed.');
  };
  return {
    url,
    token,
    simulator,
    async attach(target, attachOptions = {}) {
      checkOpen();
      await attach(target, attachOptions, { url, token }, teardown);
    },
    createBluetooth(clientOptions) {
      checkOpen();
      const bluetooth = createBluetooth({ url, token, chooseTimeoutMs: CHOOSE_TIMEOUT_MS, ...clientOptions });
      teardown.add(() => bluetooth.gattway.close());
      return bluetooth;
    },
    close() {
      isClosed = true;
      return teardown.run();
    },
  };
}

function startSimulator(options: TestGatewayOptions, teardown: Teardown): Simulator {
  const { devices = defaultDevices() } = options;
  const isArray: boolean = Array.isArray(devices);
  if (!isArray) throw new TypeError('devices must be an array of declarations.');
  const simulator = createSimulator(options.simulator);
  teardown.add(() => simulator.close());
  const add = simulator.add.bind(simulator);
  simulator.add = (device) => add(advertisingItsServices(device));
  for (const device of devices) simulator.add(device);
  return simulator;
}

async function throwAwayDirectory(teardown: Teardown): Promise<string> {
  const directory = await mkdtemp(join(tmpdir(), 'gattway-testing-'));
  if (directories.size === 0) process.on('exit', removeAll);
  directories.add(directory);
  teardown.add(() => remove(directory));
  return directory;
}

function remove(directory: string): void {
  directories.delete(directory);
  if (directories.size === 0) process.off('exit', removeAll);
  rmSync(directory, { recursive: true, force: true });
}

function removeAll(): void {
  directories.forEach(remove);
}
