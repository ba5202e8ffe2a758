// A browser's own prompts are out of a page's reach. Ours are in its document, where a focus trap, a scroll
// lock or a shortcut would cancel their input. So that input stops at the window, ahead of the page's listeners.

export const HOST_TAG = 'gattway-dialog';

const INPUT_EVENTS = `click dblclick contextmenu pointerdown pointermove pointerup mousedown mousemove mouseup
  touchstart touchmove touchend wheel keydown keypress keyup beforeinput input paste focus focusin blur focusout`;

/** Call it early: listeners on the window run in the order in which they were added. */
export function shieldDialogs(): void {
  for (const type of INPUT_EVENTS.split(/\s+/)) addEventListener(type, divert, true);
}

/** The browser still acts on the event. The dialog's listeners get a copy, which stays in the shadow root. */
function divert(event: Event): void {
  if ((event.target as Element).localName !== HOST_TAG) return;
  event.stopImmediatePropagation();
  const [target] = event.composedPath();
  if (target === event.target) return;
  const copy = new Event(event.type, { bubbles: event.bubbles, cancelable: event.cancelable });
  for (const key in event) if (!(key in copy)) Reflect.set(copy, key, Reflect.get(event, key));
  if (!target?.dispatchEvent(copy)) event.preventDefault();
}
