import { spawn } from 'node:child_process';

const STOP_MS = 1000;
const HAS_PROCESS_GROUPS = process.platform !== 'win32';

export interface Child {
  /** Says how it ended. Rejects if it could not be started. */
  ended: Promise<string>;
  /** Resolves when it has gone. */
  stop(): Promise<void>;
}

/** Runs a program that cannot outlive this process. `onOutput` gets its stdout and its stderr. */
export function runChild(program: string, args: string[], onOutput: (text: string) => void): Child {
  // Gattway's settings hold keys, which are no business of another program.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^GATTWAY_/.test(name)));
  // In a group of its own it misses the terminal's Ctrl-C, which would look like a crash.
  const child = spawn(program, args, {
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: HAS_PROCESS_GROUPS,
  });
  const { pid } = child;
  // Windows itself ends a child with its parent.
  const killGroup = pid !== undefined && HAS_PROCESS_GROUPS ? guardGroup(pid) : undefined;
  const outputs = [child.stdout, child.stderr];
  for (const output of outputs) output.setEncoding('utf8').on('data', onOutput);
  child.on('exit', () => {
    killGroup?.();
    // A process that has left the group may still hold the pipes.
    setTimeout(() => outputs.forEach((output) => output.destroy()), STOP_MS).unref();
  });
  const ended = new Promise<string>((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) => resolve(signal ? `was ended by ${signal}` : `exited with ${code}`));
  });
  return {
    ended,
    async stop() {
      if (pid !== undefined) child.kill('SIGTERM');
      const timer = setTimeout(() => child.kill('SIGKILL'), STOP_MS);
      await ended.catch(() => undefined);
      clearTimeout(timer);
    },
  };
}

/** A shell kills the group when its input ends: at the returned call, or when this process dies, even by SIGKILL. */
function guardGroup(pid: number): () => void {
  const script = `read line; kill -s KILL -- -${pid}`;
  const guard = spawn('/bin/sh', ['-c', script], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
  // Where there is no shell, the tunnel is still stopped at an orderly end.
  guard.on('error', () => {});
  return () => void guard.stdin.destroy();
}
