import { GattwayError } from '@gattway/protocol';
import { isSecureSite } from '../secure-sites.ts';
import { readSettings, type Settings } from '../settings.ts';
import { PagePort } from './page-port.ts';
import { Page, type Sender } from './page.ts';

const MAX_PAGES_OF_TAB = 16;
const MAX_PAGES_OF_SITE = 64;
/** Browsers stop a background after 30 s. Firefox does so even while its socket is busy. */
const KEEP_ALIVE_MS = 10_000;

/** Every document that has a port open. */
export class Pages {
  readonly #pages = new Set<Page>();

  constructor() {
    setInterval(() => {
      if ([...this.#pages].some((page) => page.isInUse)) void chrome.runtime.getPlatformInfo();
    }, KEEP_ALIVE_MS);
  }

  accept(runtimePort: chrome.runtime.Port): void {
    let page: Page | undefined;
    const ready: Promise<void> = readSettings()
      .then((settings) => {
        page = new Page(port, this.#admit(runtimePort.sender, settings), settings);
        this.#pages.add(page);
      })
      .catch((error) =>
        port.close(explain(error, 'InternalError', 'The Gattway extension cannot read its settings.')),
      );
    const port = new PagePort(runtimePort, ready, {
      message: (text, hasGesture) => {
        try {
          page?.receive(text, hasGesture);
        } catch (error) {
          port.close(explain(error, 'InvalidRequest', 'The page sent a message that cannot be read.'));
        }
      },
      closed: () => {
        if (page && this.#pages.delete(page)) page.release();
      },
    });
  }

  /** Ends whatever began under settings that no longer hold. */
  apply({ gateway, user, sitesOff }: Settings): void {
    for (const page of this.#pages) {
      const { gateway: old, user: oldUser } = page.settings;
      if (sitesOff.includes(page.sender.origin)) page.end(switchedOff());
      else if (old?.url !== gateway?.url || old?.token !== gateway?.token || oldUser !== user)
        page.end(new GattwayError('SessionLost', "The Gattway extension's settings were changed."));
    }
  }

  #admit({ origin = '', tab }: chrome.runtime.MessageSender = {}, { sitesOff }: Settings): Sender {
    if (tab?.id === undefined || !isSecureSite(origin))
      throw new GattwayError('TokenForbids', 'The Gattway extension serves only secure sites in a tab.');
    if (sitesOff.includes(origin)) throw switchedOff();
    const senders = [...this.#pages].map((page) => page.sender);
    if (
      senders.filter((other) => other.tabId === tab.id).length >= MAX_PAGES_OF_TAB ||
      senders.filter((other) => other.origin === origin).length >= MAX_PAGES_OF_SITE
    ) {
      throw new GattwayError('LimitExceeded', 'Too many frames of this tab or site use Bluetooth.');
    }
    return { origin, tabId: tab.id, isPrivate: tab.incognito };
  }
}

function switchedOff(): GattwayError {
  return new GattwayError('TokenForbids', 'The Gattway extension is switched off for this site.');
}

function explain(error: unknown, ...otherwise: ConstructorParameters<typeof GattwayError>): GattwayError {
  return error instanceof GattwayError ? error : new GattwayError(...otherwise);
}
