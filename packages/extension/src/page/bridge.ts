import {
  FROM_PAGE,
  sharedTarget,
  TO_PAGE,
  type BackgroundMessage,
  type PageMessage,
} from '../port-messages.ts';

// Read now, before the page's scripts can replace them.
const target = sharedTarget();
const { stringify, parse } = JSON;
const TextEvent = CustomEvent;
const dispatch = target.dispatchEvent.bind(target);
const addListener = target.addEventListener.bind(target);

/** Reaches the relay at once, so it works in a page that is being left. */
export function post(message: PageMessage): void {
  dispatch(new TextEvent(FROM_PAGE, { detail: stringify(message) }));
}

export function listen(listener: (message: BackgroundMessage) => void, signal: AbortSignal): void {
  const receive = (event: Event): void =>
    listener(parse((event as CustomEvent<string>).detail) as BackgroundMessage);
  addListener(TO_PAGE, receive, { signal });
}
