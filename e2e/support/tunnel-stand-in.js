// Stands in for cloudflared and tailscale. It prints what their source prints, and opens no socket.
// Its arguments are a folder, and then those of the real program. Each run takes the next entry of the folder's plan.
import { appendFileSync, readFileSync } from 'node:fs';

const [folder, ...args] = process.argv.slice(2);
const plan = JSON.parse(readFileSync(`${folder}/plan`, 'utf8'));
const run = readFileSync(`${folder}/runs`, 'utf8').split('\n').length - 1;
const { url, says, exit, stubborn } = plan[Math.min(run, plan.length - 1)];
if (stubborn) process.on('SIGTERM', () => {});
const variables = Object.keys(process.env).filter((name) => name.startsWith('GATTWAY_'));
appendFileSync(`${folder}/runs`, `${JSON.stringify({ pid: process.pid, args, variables })}\n`);

if (url && args[0] === 'tunnel') {
  const lines = [
    'Requesting new quick Tunnel on trycloudflare.com...',
    `+${'-'.repeat(92)}+`,
    `|  ${url.padEnd(88)}  |`,
    `+${'-'.repeat(92)}+`,
    'Registered tunnel connection connIndex=0 protocol=quic',
  ];
  for (const line of lines) console.error(`${new Date().toISOString()} INF ${line}`);
} else if (url) {
  console.log(
    `Available on the internet:\n\n${url}/\n|-- proxy http://127.0.0.1:${args[1]}\n\nPress Ctrl+C to exit.`,
  );
}
if (says) console.error(says);
if (exit === undefined) setTimeout(() => {}, 120_000);
else process.exitCode = exit;
