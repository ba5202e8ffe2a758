// Whether this document may use the `bluetooth` feature of Permissions Policy. Where the browser does not know that
// feature, the document asks each of its ancestors about the frame that leads to it. A page can forge its own answer
// and no other, so it gives away no more than its `allow` attribute could.
import { admits } from './allow-attribute.ts';

// JSON, since an ancestor that the extension does not run in may well parse every message that it gets.
const QUESTION = /^\{"gattwayExtension":"may-use-bluetooth","origin":"([^"]{1,300})"\}$/;
const question = (origin: string): string => `{"gattwayExtension":"may-use-bluetooth","origin":"${origin}"}`;
const ALLOWED = '{"gattwayExtension":"bluetooth-allowed"}';
const DENIED = '{"gattwayExtension":"bluetooth-denied"}';

/** An ancestor may be busy loading. One that is silent for longer has refused. */
const PATIENCE_MS = 5000;

interface FeaturePolicy {
  features(): string[];
  allowsFeature(feature: string): boolean;
}

let verdict: Promise<boolean> | undefined;
let hearAnswer: ((answer: MessageEvent) => void) | undefined;

/** Call it before the page's scripts, so that the page's listeners come second and never get these messages. */
export function answerFrames(): void {
  const own = document;
  // A frame's first document can inherit the window of its about:blank, and gets a copy of this script of its own.
  const listener = (event: MessageEvent): unknown => document === own && receive(event);
  const listen = (): void => window.addEventListener('message', listener, { capture: true });
  listen();
  // `document.open()` drops the window's listeners, and replaces the root element.
  new MutationObserver(listen).observe(document, { childList: true });
}

export function mayUseBluetooth(): Promise<boolean> {
  return (verdict ??= decide().then((isAllowed) => {
    // The refusal may have been a slow ancestor's.
    if (!isAllowed) verdict = undefined;
    return isAllowed;
  }));
}

async function decide(): Promise<boolean> {
  if (!window.isSecureContext || window.origin === 'null') return false;
  const policy = (document as { featurePolicy?: FeaturePolicy }).featurePolicy;
  if (policy?.features().includes('bluetooth')) return policy.allowsFeature('bluetooth');

  let origin: string | undefined = window.origin;
  for (let frame: Window = window; origin && frame !== window.top; frame = frame.parent) {
    // A frame that has been removed has no parent.
    if (!frame.parent) return false;
    const container: Element | null = origin === window.origin ? frame.frameElement : null;
    if (!container) origin = await ask(frame.parent, origin);
    else if (!admits(container, origin, origin)) return false;
  }
  return origin !== undefined;
}

/** Resolves with the ancestor's origin, if it admits `origin` to the frame that leads here. */
function ask(ancestor: Window, origin: string): Promise<string | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
    hearAnswer = (answer) => {
      if (answer.source !== ancestor) return;
      clearTimeout(timer);
      resolve(answer.data === ALLOWED ? answer.origin : undefined);
    };
    ancestor.postMessage(question(origin), '*');
  });
}

function receive(event: MessageEvent): void {
  if (!event.isTrusted || typeof event.data !== 'string') return;
  const origin = QUESTION.exec(event.data)?.[1];
  if (!origin && event.data !== ALLOWED && event.data !== DENIED) return;
  event.stopImmediatePropagation();
  if (!origin) return hearAnswer?.(event);

  const asker = event.source as Window | null;
  let child = asker;
  while (child && child.parent !== window) child = child.parent === child ? null : child.parent;
  // An opener or a sibling is told nothing, not even this page's origin.
  if (!child || child === window) return;
  const container = findContainer(document, child);
  asker?.postMessage(container && admits(container, origin, window.origin) ? ALLOWED : DENIED, '*');
}

function findContainer(root: Document | ShadowRoot, frame: Window): Element | undefined {
  for (const element of root.querySelectorAll('*')) {
    if ((element as HTMLIFrameElement).contentWindow === frame) return element;
    const found = element.shadowRoot && findContainer(element.shadowRoot, frame);
    if (found) return found;
  }
  return undefined;
}
