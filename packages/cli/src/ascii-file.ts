import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'this user may not read it',
  EISDIR: 'it is a directory',
};

/**
 * Reads the file that an option names, or for `-` standard input. Dropping all other bytes decodes UTF-16 and
 * byte-order marks.
 */
export async function readAscii(flag: string, file: string): Promise<string> {
  const bytes = await (file === '-' ? buffer(process.stdin) : readFile(file)).catch(
    (cause: NodeJS.ErrnoException) => {
      // A secret that was given in place of its file must not reach a log.
      const name = /gw[a-z]_[0-9a-f]{16}_|-----BEGIN/.test(file)
        ? 'a key or certificate as a file name'
        : file;
      throw new Error(`${flag}: Cannot read ${name}: ${CAUSES[cause.code ?? ''] ?? cause.code}.`);
    },
  );
  return Buffer.from(bytes.filter((byte) => byte > 0 && byte < 0x80)).toString();
}
