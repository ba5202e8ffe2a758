import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openWire } from '../agent/wire.ts';
import { keepPlugged } from '../cable.ts';
import { packImage } from './image.ts';
import { fetchKernel } from './kernel.ts';

/** Serial ports for controllers. `ttyS0` is the kernel's console. */
const TTYS = ['ttyS1', 'ttyS2'];

/** An emulated Linux machine. Its only ways out are its serial ports, and `port`, forwarded from loopback. */
export class Guest {
  port;
  #folder = mkdtempSync(join(tmpdir(), 'gattway-guest-'));
  #events = new EventEmitter();
  #calls = new Map();
  #freeTtys = new Set(TTYS);
  #nextId = 1;
  #qemu;
  #died;
  #send;

  /** `furnish` adds files to the image, in place of the built product. */
  async boot(furnish) {
    const kernel = fetchKernel();
    const initramfs = await packImage(kernel, this.#folder, furnish);
    this.port = await freePort();
    // So that an interrupted run leaves no guest behind.
    const command = ['--pdeathsig=KILL', 'qemu-system-x86_64', ...this.#arguments(kernel, initramfs)];
    const qemu = spawn('setpriv', command, {
      cwd: this.#folder,
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    this.#qemu = qemu;
    this.#died = once(qemu, 'exit').then(() => {
      const log = readFileSync(join(this.#folder, 'console'), { encoding: 'utf8', flag: 'a+' });
      return new Error(`The guest has stopped. Its console ends:\n${log.slice(-4000)}`);
    });
    qemu.stdin.on('error', () => {});
    this.#send = openWire(qemu.stdout, qemu.stdin, (message) => this.#receive(message));
    await this.#whileAlive(once(this.#events, 'booted'));
  }

  async stop() {
    this.#qemu?.kill('SIGKILL');
    await this.#died;
    rmSync(this.#folder, { recursive: true, force: true });
  }

  /** Calls one of the agent's functions. */
  call(call, ...args) {
    const id = this.#nextId++;
    this.#send({ id, call, args });
    return new Promise((resolve, reject) => {
      this.#calls.set(id, { resolve, reject });
      this.#died.then((cause) => reject(new Error(`The agent never answered ${call}.`, { cause })));
    });
  }

  /**
   * Keeps the agent's JavaScript busy during `meanwhile`, which must not call it. `next` is a call that the agent
   * then makes before it reads anything, and whose result this resolves with.
   */
  async pauseDuring(meanwhile, next = []) {
    const outcome = this.call('pause', ...next);
    await this.#whileAlive(once(this.#events, 'paused'));
    try {
      await meanwhile();
    } finally {
      this.#qemu.stdin.write('\n');
    }
    return outcome;
  }

  /** Returns the key under which the agent can reach `listener`. */
  listen(listener) {
    const key = `listener ${this.#nextId++}`;
    this.#events.on(key, listener);
    return key;
  }

  /** Starts a program. `exited` resolves with its exit code. */
  start(...command) {
    const program = { stdout: '', stderr: '', exitCode: undefined };
    let key;
    const exited = new Promise((resolve) => {
      key = this.listen((kind, news) => {
        if (kind === 'exit') resolve((program.exitCode = news));
        else program[kind] += news;
      });
    });
    program.exited = this.call('spawn', key, command).then(() => this.#whileAlive(exited));
    // A program may still be running when the guest is stopped.
    program.exited.catch(() => {});
    program.signal = (signal) => this.call('kill', key, signal);
    program.stop = (signal = 'SIGTERM') => program.signal(signal).then(() => program.exited);
    return program;
  }

  /** Runs a program to its end, and resolves with what it printed. */
  async run(...command) {
    const program = this.start(...command);
    if ((await program.exited) !== 0) throw new Error(`${command.join(' ')} failed: ${program.stderr}`);
    return program.stdout;
  }

  /** Makes a simulator an adapter of the guest, as a Pi's own is: H4 on a serial port. */
  async plug(simulator) {
    const [tty] = [...this.#freeTtys].sort();
    this.#freeTtys.delete(tty);
    let name;
    const pull = await keepPlugged(simulator, async (transport) => {
      const line = connect(join(this.#folder, tty)).on('error', () => {});
      await once(line, 'connect');
      line.pipe(transport).pipe(line);
      name = await this.call('attach', tty);
      return async () => {
        await this.call('detach', tty);
        line.destroy();
      };
    });
    return { name, unplug: () => pull().then(() => this.#freeTtys.add(tty)) };
  }

  #arguments(kernel, initramfs) {
    const forward = `hostfwd=tcp:127.0.0.1:${this.port}-:${this.port}`;
    return [
      ['-nodefaults', '-no-reboot', '-display', 'none', '-accel', 'tcg', '-cpu', 'Nehalem', '-m', '1536'],
      ['-kernel', join(kernel, 'vmlinuz'), '-initrd', initramfs],
      ['-append', 'console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests'],
      ['-serial', 'file:console'],
      TTYS.flatMap((tty) => ['-serial', `unix:${tty},server=on,wait=off`]),
      ['-chardev', 'stdio,id=agent,signal=off', '-device', 'virtio-serial-pci'],
      ['-device', 'virtconsole,chardev=agent'],
      ['-netdev', `user,id=net,restrict=on,ipv6=off,${forward}`],
      ['-device', 'virtio-net-pci,netdev=net,romfile='],
    ].flat();
  }

  #receive({ id, result, error, event, args }) {
    if (event) return void this.#events.emit(event, ...args);
    const { resolve, reject } = this.#calls.get(id);
    this.#calls.delete(id);
    if (error) reject(Object.assign(new Error(error.message), error));
    else resolve(result);
  }

  #whileAlive(promise) {
    return Promise.race([promise, this.#died.then((error) => Promise.reject(error))]);
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
