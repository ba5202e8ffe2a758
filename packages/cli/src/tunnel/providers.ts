import { devNull } from 'node:os';
import type { TunnelName } from '../flags.ts';

/** How to run one company's tunnel program, and how to read what it prints. */
export interface Provider {
  program: string;
  installUrl: string;
  args(port: number): string[];
  /** Its first group is the public address. */
  address: RegExp;
  /** Printed once traffic flows, by a program that gives its address before that. */
  connected?: RegExp;
  /** Output after which waiting is useless, with the cause and the fix. `$1` stands for the first group. */
  refusals: [RegExp, string][];
  /** What to know about the address. */
  caveat: string;
}

export const PROVIDERS: Record<TunnelName, Provider> = {
  cloudflare: {
    program: 'cloudflared',
    installUrl: 'https://github.com/cloudflare/cloudflared/releases',
    // The ingress rules of the user's own configuration would override --url, and an update restarts the program.
    args: (port) => ['tunnel', '--no-autoupdate', '--config', devNull, '--url', `http://127.0.0.1:${port}`],
    // Its errors name api.trycloudflare.com, which is no tunnel.
    address: /\s(https:\/\/(?!api\.)[a-z0-9-]+\.trycloudflare\.com)\s/,
    connected: /Registered tunnel connection/,
    refusals: [
      [/429 Too Many Requests/, 'Cloudflare is refusing more quick tunnels for now. Try again later.'],
    ],
    caveat: 'Cloudflare can read the traffic, and the address changes at each start.',
  },
  tailscale: {
    program: 'tailscale',
    installUrl: 'https://tailscale.com/download',
    // Without --bg, the daemon drops the funnel when the program ends.
    args: (port) => ['funnel', String(port)],
    address: /Available on the internet:\s+(https:\/\/[\w.-]+(?::\d+)?)\/?\s/,
    refusals: [
      [/Logged out\.|Tailscale is stopped\./, 'Tailscale needs a login. Run `sudo tailscale up`.'],
      [
        /not enabled[^]*?(https:\/\/\S+)\s/,
        'Funnel is not enabled on your tailnet. Enable it at $1 and try again.',
      ],
      [
        /Access denied/,
        'Tailscale does not let this user open a funnel. Run `sudo tailscale set --operator=USER`.',
      ],
    ],
    caveat: 'A new address can take 15 minutes to be found.',
  },
};
