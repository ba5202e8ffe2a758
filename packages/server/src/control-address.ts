import { createHmac, randomBytes } from 'node:crypto';
import { chmod, open, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** A socket's address holds 104 bytes on macOS, and 108 on Linux. */
const MAX_PATH_BYTES = 103;

/** Where the control socket is that a file in the data directory stands for. */
export interface ControlAddress {
  path: string;
  /** What each side shows the other, where no file mode keeps strangers out. */
  keys?: { question: string; answer: string };
  release(): Promise<void>;
}

interface ControlAddresses {
  suffix: string;
  /** For a server, which calls `publish` once it listens. */
  create(dataDir: string, name: string): Promise<ControlAddress & { publish(): Promise<void> }>;
  find(dataDir: string, name: string): Promise<ControlAddress>;
}

/** The file is the socket. */
const UNIX_SOCKETS: ControlAddresses = {
  suffix: '.sock',
  async create(dataDir, name) {
    const address = await socketAddress(dataDir, name);
    return { ...address, publish: () => chmod(address.path, 0o600) };
  },
  find: socketAddress,
};

/** Node silently truncates a long socket path. On Linux, an open directory has a short name. */
async function socketAddress(dataDir: string, name: string): Promise<ControlAddress> {
  const path = join(dataDir, name);
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return { path, release: async () => {} };
  if (process.platform !== 'linux') throw new Error(`The path ${path} is too long for a socket.`);
  const directory = await open(dataDir, 'r');
  return { path: `/proc/self/fd/${directory.fd}/${name}`, release: () => directory.close() };
}

/**
 * The file holds a secret, from which a pipe's name and keys are derived. The name alone would not do:
 * every user of Windows can list the pipes, and can take the name of one whose server was killed.
 */
const NAMED_PIPES: ControlAddresses = {
  suffix: '.pipe',
  async create(dataDir, name) {
    const [file, secret] = [join(dataDir, name), randomBytes(32)];
    return {
      ...pipeAddress(secret),
      async publish() {
        // A command would take a half-written file for a dead server's, and remove it.
        await writeFile(`${file}.new`, secret, { mode: 0o600 });
        await rename(`${file}.new`, file);
      },
      release: () => rm(file, { force: true }),
    };
  },
  find: async (dataDir, name) => pipeAddress(await readFile(join(dataDir, name))),
};

function pipeAddress(secret: Buffer): ControlAddress {
  const derive = (use: string): string => createHmac('sha256', secret).update(use).digest('hex');
  return {
    path: `\\\\.\\pipe\\gattway-${derive('name')}`,
    keys: { question: derive('question'), answer: derive('answer') },
    release: async () => {},
  };
}

export const addresses = process.platform === 'win32' ? NAMED_PIPES : UNIX_SOCKETS;
