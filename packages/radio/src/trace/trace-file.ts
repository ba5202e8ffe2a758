import { lstat, open, rename, rm, type FileHandle } from 'node:fs/promises';

/** btsnoop, version 1, of H4 packets. */
const HEADER = Buffer.concat([Buffer.from('btsnoop\0'), Buffer.of(0, 0, 0, 1, 0, 0, 0x03, 0xea)]);

/** A btsnoop file that only its owner can read. A full one becomes `PATH.1`, in place of the one before. */
export class TraceFile {
  readonly #path: string;
  readonly #maxBytes: number;
  #handle: FileHandle;
  #bytes = HEADER.length;

  private constructor(path: string, maxBytes: number, handle: FileHandle) {
    this.#path = path;
    this.#maxBytes = maxBytes;
    this.#handle = handle;
  }

  /** An earlier trace becomes `PATH.1` too, so that a restart after a fault does not erase it. */
  static async open(path: string, maxBytes: number): Promise<TraceFile> {
    return new TraceFile(path, maxBytes, await begin(path));
  }

  /** One call at a time. */
  async append(records: Buffer): Promise<void> {
    if (this.#bytes > HEADER.length && this.#bytes + records.length > this.#maxBytes) {
      await this.#handle.close();
      this.#handle = await begin(this.#path);
      this.#bytes = HEADER.length;
    }
    this.#bytes += records.length;
    await this.#handle.writeFile(records);
  }

  close(): Promise<void> {
    return this.#handle.close();
  }
}

async function begin(path: string): Promise<FileHandle> {
  const earlier = await replaceableBytes(path);
  await replaceableBytes(`${path}.1`);
  if (earlier > HEADER.length) await rename(path, `${path}.1`);
  else await rm(path, { force: true });
  // Always a new file: an old one may have another owner or mode, or be open in another process.
  const handle = await open(path, 'ax', 0o600);
  await handle.writeFile(HEADER);
  return handle;
}

/** The size of the trace at `path`, or 0 if there is none. Throws if something else is there. */
async function replaceableBytes(path: string): Promise<number> {
  const stats = await lstat(path).catch(() => undefined);
  if (!stats) return 0;
  if (stats.isFile() && (stats.size === 0 || (await startsAsTrace(path)))) return stats.size;
  throw new Error(`${path} exists, and is not a trace`);
}

async function startsAsTrace(path: string): Promise<boolean> {
  const handle = await open(path);
  const { buffer } = await handle.read(Buffer.alloc(HEADER.length)).finally(() => handle.close());
  return buffer.equals(HEADER);
}
