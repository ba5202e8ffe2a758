// The content script in the isolated world: what the page sends here is not trusted.
import { FROM_PAGE, sharedTarget, TO_PAGE } from '../port-messages.ts';
import { answerFrames } from './frame-policy.ts';
import { Relay } from './relay.ts';

const STARTED = 'gattway:relay-started';

function start(): void {
  const target = sharedTarget();
  const relay = new Relay((detail) => target.dispatchEvent(new CustomEvent(TO_PAGE, { detail })));
  const receive = (event: Event): void => {
    const { detail } = event as CustomEvent<unknown>;
    if (typeof detail === 'string') relay.send(detail);
  };
  // A frame's first document can inherit the window of its about:blank, and an earlier copy of this script with it.
  target.dispatchEvent(new Event(STARTED));
  target.addEventListener(STARTED, () => target.removeEventListener(FROM_PAGE, receive), { once: true });
  target.addEventListener(FROM_PAGE, receive);
}

answerFrames();
if (isSecureContext) start();
