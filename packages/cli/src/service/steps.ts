import { execFile } from 'node:child_process';
import { chmod, mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

const COMMAND_DEADLINE_MS = 180_000;

/** One change to a machine. A plan is a list of them, so that a dry run shows what a real one does. */
export type Step =
  | { run: [string, ...string[]] }
  | { write: string; text: string; mode: number; details?: string[] }
  | { remove: string }
  | { unblock: string };

export function describeStep(step: Step): string[] {
  if ('run' in step) return [`run      ${step.run.join(' ')}`];
  if ('remove' in step) return [`remove   ${step.remove}`];
  if ('unblock' in step) return [`unblock  ${step.unblock}`];
  return [`write    ${step.write}`, ...(step.details ?? []).map((line) => `           ${line}`)];
}

export async function takeStep(step: Step, root = '/', run = runCommand): Promise<void> {
  if ('run' in step) await run(...step.run);
  else if ('remove' in step) await rm(join(root, step.remove), { force: true });
  else if ('unblock' in step) await writeFile(join(root, step.unblock, 'soft'), '0');
  else await replaceFile(join(root, step.write), step.text, step.mode);
}

/** The file appears whole or not at all, and is never more open than `mode`. */
async function replaceFile(path: string, text: string, mode: number): Promise<void> {
  // The caller's umask must not close a folder to the service.
  if (await mkdir(dirname(path), { recursive: true })) await chmod(dirname(path), 0o755);
  const draft = `${path}.new`;
  await rm(draft, { force: true });
  await writeFile(draft, text, { mode, flag: 'wx', flush: true });
  await chmod(draft, mode);
  await rename(draft, path);
}

/** Resolves with what the program printed. */
export async function runCommand(command: string, ...args: string[]): Promise<string> {
  // `su` without a dash leaves the system's own programs out of the path.
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  try {
    return (await promisify(execFile)(command, args, { env, timeout: COMMAND_DEADLINE_MS })).stdout;
  } catch (cause) {
    const { code, stderr } = cause as { code?: string | number; stderr?: string };
    const reason =
      code === 'ENOENT' ? `${command} is not installed.` : stderr?.trim() || 'It gave no reason.';
    throw new Error(`\`${[command, ...args].join(' ')}\` failed: ${reason}`, { cause });
  }
}
