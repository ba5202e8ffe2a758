import { execFile, fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createCalls } from './calls.ts';

const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const PROBE = new URL('programs/probe.js', import.meta.url).href;
const START_MS = 30_000;
const STOP_MS = 5000;

async function firstLine({ stdout }) {
  const lines = createInterface({ input: stdout, signal: AbortSignal.timeout(START_MS) });
  return (await lines[Symbol.asyncIterator]().next()).value;
}

/** Starts what one section needs, each part in a process of its own, and stops it all again. */
export class Rig {
  #undo = [];
  #shared = new Map();
  #profileDirectory;
  #closed;

  constructor({ profileDirectory, short = false }) {
    /** Whether the contests only show that they work, in one round with little data. */
    this.short = short;
    this.#profileDirectory = profileDirectory;
  }

  onClose(undo) {
    this.#undo.push(undo);
  }

  /** An interrupt and the failing section both call this, and both must wait for its end. */
  close() {
    return (this.#closed ??= (async () => {
      while (this.#undo.length > 0) await this.#undo.pop()();
    })());
  }

  /** A rig that can be closed earlier than this one. */
  part() {
    const part = new Rig({ profileDirectory: this.#profileDirectory, short: this.short });
    this.onClose(() => part.close());
    return part;
  }

  async directory() {
    const directory = await mkdtemp(join(tmpdir(), 'gattway-bench-'));
    this.onClose(() => rm(directory, { recursive: true, force: true, maxRetries: 5 }));
    return directory;
  }

  /** Returns the function that stops the child early. */
  adopt(child) {
    const exited = once(child, 'exit');
    const stop = async () => {
      const timer = setTimeout(() => child.kill('SIGKILL'), STOP_MS);
      child.kill();
      await exited.finally(() => clearTimeout(timer));
    };
    this.onClose(stop);
    return stop;
  }

  /** Starts programs/NAME.ts, and gives `call(method, ...args)`. */
  program(name, env = {}) {
    const child = fork(new URL(`programs/${name}.ts`, import.meta.url), {
      stdio: ['ignore', 2, 2, 'ipc'],
      env: { ...process.env, ...env },
    });
    const calls = createCalls((message) => child.send(message));
    child.on('message', calls.receive).on('exit', () => calls.fail(`The program "${name}" ended`));
    this.adopt(child);
    return calls.call;
  }

  /** A simulated controller with the benchmark's devices, and as many `beacons` as are asked for. */
  async controller({ beacons = 0, ...options } = {}) {
    const call = this.#sharedProgram('controllers');
    const url = await call('start', options, beacons);
    return { url, call: (method, ...args) => call(method, url, ...args) };
  }

  /** A delaying relay in front of `url`. `bytes()` gives what it has carried, both ways together. */
  async relay(target, roundTripMs) {
    const call = this.#sharedProgram('relays');
    const url = await call('start', target, roundTripMs);
    return { url, bytes: () => call('bytes', url) };
  }

  /** Runs the built `gattway` to its end, and resolves with what it printed. */
  async command(...args) {
    return (await promisify(execFile)(process.execPath, [CLI, ...args], { timeout: START_MS })).stdout.trim();
  }

  /**
   * Starts one of the built `gattway`'s servers. With `probe` it also has `memory()`, in bytes after a
   * garbage collection, and `cpuMs()`.
   */
  async server(args, { probe = false, env = {}, logLevel = 'warn' } = {}) {
    const flags = [
      ...(probe ? ['--expose-gc', '--import', PROBE] : []),
      ...(this.#profileDirectory ? ['--cpu-prof', '--cpu-prof-dir', this.#profileDirectory] : []),
    ];
    const child = spawn(process.execPath, [...flags, CLI, ...args, '--port', '0', '--log-level', logLevel], {
      stdio: ['ignore', 'pipe', 'inherit', ...(probe ? ['ipc'] : [])],
      env: { ...process.env, ...env },
    });
    const stop = this.adopt(child);
    const url = /^Listening on (\S+)/.exec(await firstLine(child))?.[1];
    if (!url) throw new Error(`gattway ${args[0]} did not start`);
    const usage = async (collect) => {
      child.send({ collect });
      return (await once(child, 'message', { signal: AbortSignal.timeout(START_MS) }))[0];
    };
    return {
      url,
      pid: child.pid,
      stop,
      memory: async () => (await usage(true)).memory,
      cpuMs: async () => (await usage(false)).cpuMs,
    };
  }

  /** Starts the built `gattway satellite run`, and waits until it has joined. */
  async satellite(args, key) {
    const child = spawn(process.execPath, [CLI, 'satellite', 'run', ...args, '--log-level', 'warn'], {
      stdio: ['ignore', 'pipe', 'inherit'],
      env: { ...process.env, GATTWAY_SATELLITE_KEY: key },
    });
    this.adopt(child);
    if (!/^Joined /.test(await firstLine(child))) throw new Error('A satellite did not join');
    return { pid: child.pid };
  }

  /** `gattway serve` with default settings, and a token of a tenant that sees every device. */
  async gateway(radio, options) {
    const dataDir = await this.directory();
    const data = ['--data-dir', dataDir];
    const server = await this.server(['serve', '--radio', radio, ...data], options);
    const quotas = ['--quota-sessions', '10000', '--quota-links', '100'];
    await this.command('tenant', 'create', 'bench', '--all-devices', ...quotas, ...data);
    const token = await this.command('token', 'create', '--tenant', 'bench', '--subject', 'bench', ...data);
    return { ...server, token, dataDir };
  }

  #sharedProgram(name) {
    if (!this.#shared.has(name)) this.#shared.set(name, this.program(name));
    return this.#shared.get(name);
  }
}
