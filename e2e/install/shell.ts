import { execFile } from 'node:child_process';
import { delimiter } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CHECKOUT = fileURLToPath(new URL('../../', import.meta.url));

/** A user's environment: without the settings and the PATH that `npm run` has added. */
export const USER_ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_(registry|cache)$)|NODE_PATH$)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
};

/** Resolves with the exit code and the output. */
export function attempt(cwd, [command, ...args], env = {}) {
  const options = { cwd, env: { ...USER_ENV, ...env }, timeout: 540_000 };
  return new Promise((resolve) => {
    execFile(command, args, options, (error, stdout, stderr) => {
      resolve({ code: error ? error.code : 0, stdout, stderr });
    });
  });
}

/** Resolves with what it printed on stdout. */
export async function run(cwd, commandLine, env) {
  const { code, stdout, stderr } = await attempt(cwd, commandLine, env);
  if (code !== 0) throw new Error(`${commandLine.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
  return stdout.trim();
}
