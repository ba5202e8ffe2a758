#!/usr/bin/env node
import { printable } from './output.ts';
import { createProgram } from './program.ts';

// A reader such as `head` may leave before everything is written.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await createProgram().parseAsync();
} catch (error) {
  const message = error instanceof Error ? error.message : String(error);
  process.stderr.write(`error: ${message.split('\n').map(printable).join('\n')}\n`);
  process.exitCode = 1;
}
