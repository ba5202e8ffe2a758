// Whether this document may use the `bluetooth` feature of Permissions Policy. A browser without Web
// Bluetooth does not know that feature, and a frame cannot read its own `allow` attribute, so it asks the
// polyfill in its parent. With nobody to answer, it is admitted: a token's origins are the real limit.

// JSON, since a parent without the polyfill may well parse every message that it gets.
const QUESTION = '{"gattway":"may-use-bluetooth"}';
const DENIAL = '{"gattway":"bluetooth-denied"}';

interface FeaturePolicy {
  features(): string[];
  allowsFeature(feature: string): boolean;
}

let isDenied = false;

export function isAllowedByPolicy(): boolean {
  const policy = (globalThis.document as { featurePolicy?: FeaturePolicy } | undefined)?.featurePolicy;
  return policy?.features().includes('bluetooth') ? policy.allowsFeature('bluetooth') : !isDenied;
}

export function exchangePolicy(): void {
  addEventListener('message', receive, { capture: true });
  // A frame sees the element that holds it only from the same origin, which needs no `allow`.
  // An earlier script may have put something else in `parent`.
  if (top !== window && !frameElement) parent?.postMessage?.(QUESTION, '*');
}

function receive(event: MessageEvent): void {
  if (event.data !== QUESTION && event.data !== DENIAL) return;
  event.stopImmediatePropagation();
  if (event.data === DENIAL) {
    isDenied ||= event.source === parent;
    return;
  }
  const frame = [...document.querySelectorAll('iframe')].find((each) => each.contentWindow === event.source);
  if (frame && !(isAllowedByPolicy() && admits(frame, event.origin)))
    frame.contentWindow?.postMessage(DENIAL, '*');
}

function admits(frame: HTMLIFrameElement, origin: string): boolean {
  return (frame.getAttribute('allow') ?? '').split(';').some((directive) => {
    const [feature, ...allowed] = directive.trim().split(/\s+/);
    const isListed = allowed.some((entry) => ['*', "'src'", origin, `${origin}/`].includes(entry));
    return feature === 'bluetooth' && (allowed.length === 0 || isListed);
  });
}
