import type { BluetoothOptions } from '@gattway/polyfill';
import { Client } from '@gattway/polyfill/client/client';
import { decode, encode } from '@gattway/polyfill/client/codec';
import { readSettings } from '@gattway/polyfill/client/settings';
import { webPlatform, type Platform } from '@gattway/polyfill/platform';
import { failure, GattwayError, type Call, type Message, type SiteEcho } from '@gattway/protocol';

type Frame = Parameters<WebSocket['send']>[0];

export interface GatewayAccount {
  gateway?: { url: string; token: string };
  /** Without it, grants end with the session, unless the token has a subject. */
  user?: string;
}

/** A client that acts for one site. With no gateway set up, each session is refused and no socket opens. */
export function openGatewayClient(
  { gateway, user }: GatewayAccount,
  origin: string,
  pair?: BluetoothOptions['pair'],
): Client {
  const platform: Platform = {
    openSocket: async (url, subprotocol) => new SiteSocket(url, subprotocol, origin),
    watch: (lifecycle, signal) => webPlatform.watch(lifecycle, signal),
  };
  const settings = readSettings(gateway ?? { url: 'ws://gateway.invalid', token: '' }, platform);
  return new Client({ ...settings, pair, user: () => user });
}

/** States the site in the hello, and sends nothing more until the gateway has confirmed it. */
class SiteSocket extends WebSocket {
  readonly #origin: string;
  #hasGreeted = false;
  /** Present until the site is confirmed. */
  #held: Frame[] | undefined = [];

  constructor(url: string, subprotocol: string, origin: string) {
    super(url, subprotocol);
    this.#origin = origin;
    this.addEventListener('message', (event) => this.#checkWelcome(event), { once: true });
  }

  override send(frame: Frame): void {
    if (!this.#hasGreeted) {
      this.#hasGreeted = true;
      const [hello] = decode(frame as Uint8Array) as [Call];
      super.send(encode({ ...hello, params: { ...(hello.params as object), origin: this.#origin } }));
    } else if (this.#held) {
      this.#held.push(frame);
    } else {
      super.send(frame);
    }
  }

  #checkWelcome(event: MessageEvent): void {
    const reply = firstMessage(event.data as ArrayBuffer);
    // A gateway that has not read the hello, as when it is stopping, says so and closes the socket.
    if (reply?.method === 'session.ended') return;
    if (reply?.result?.origin === this.#origin) {
      for (const frame of this.#held ?? []) super.send(frame);
      this.#held = undefined;
    } else if (!reply?.error || reply.error.message?.includes(location.origin)) {
      // Only a gateway that has ignored the site would judge the token by the extension's own origin.
      event.stopImmediatePropagation();
      this.dispatchEvent(new MessageEvent('message', { data: encode(unconfirmed()).buffer }));
    }
  }
}

function firstMessage(
  frame: ArrayBuffer,
): { method?: string; result?: SiteEcho; error?: { message?: string } } | undefined {
  try {
    return decode(new Uint8Array(frame))[0] as object;
  } catch {
    return undefined;
  }
}

function unconfirmed(): Message {
  const message =
    'The gateway, or its hub, is too old for the extension: it cannot tell sites apart, so they would share their devices. Update it.';
  return failure(0, new GattwayError('TokenOrigin', message));
}
