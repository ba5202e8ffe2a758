// A page decides when this window appears, and so could make it appear under a click or key meant for the page.
import { element } from '@gattway/polyfill/ui/dialog';

/** Longer than a double click, and than it takes to notice a new window and hold back. */
const QUIET_MS = 600;

const PRESSES = ['pointerdown', 'keydown'];
const RELEASES = ['click', 'dblclick', 'keyup'];

/**
 * Ignores input until the window has been in front, and left alone, for a moment. Meanwhile whatever could
 * consent is shown as disabled. Declining always works.
 */
export function guardInput(dialog: HTMLDialogElement): void {
  // The dialog has its own reasons to disable the button, which a fieldset leaves as they are.
  const fieldset = element('fieldset', { role: 'none' });
  const confirm = dialog.querySelector('.primary');
  confirm?.replaceWith(fieldset);
  fieldset.append(confirm ?? '');
  const list = dialog.querySelector('[role=listbox]');
  let timer: ReturnType<typeof setTimeout> | undefined;
  let press: { event: Event; isIgnored: boolean } | undefined;
  let focused: Element | null = null;

  function setGuarded(isGuarded: boolean): void {
    fieldset.disabled = isGuarded;
    list?.setAttribute('aria-disabled', String(isGuarded));
    for (const input of dialog.querySelectorAll('input')) input.readOnly = isGuarded;
  }

  function restart(): void {
    focused ??= fieldset.querySelector(':focus');
    setGuarded(true);
    clearTimeout(timer);
    timer = setTimeout(() => {
      setGuarded(false);
      // A button loses the focus when it is disabled.
      if (focused instanceof HTMLElement) focused.focus();
      focused = null;
    }, QUIET_MS);
  }

  function isAllowed(event: Event): boolean {
    // The pairing dialog clicks its own button while it handles Enter.
    if (!event.isTrusted) return !!press?.event.eventPhase;
    if (PRESSES.includes(event.type)) {
      press = { event, isIgnored: fieldset.disabled && !isDeclining(event) };
      if (press.isIgnored) restart();
      return !press.isIgnored;
    }
    // A press that came too early may be held. A screen reader's click has no press, and no count.
    const endsEarlyPress = press?.isIgnored && (event.type === 'keyup' || (event as UIEvent).detail > 0);
    return !endsEarlyPress && (!fieldset.disabled || isDeclining(event));
  }

  function check(event: Event): void {
    if (isAllowed(event)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }

  for (const type of [...PRESSES, ...RELEASES]) addEventListener(type, check, true);
  addEventListener('focus', restart);
  document.addEventListener('visibilitychange', restart);
  restart();
}

/** Enter or Space may be the user's typing in the page, even when Cancel has the focus. */
function isDeclining(event: Event): boolean {
  if (event instanceof KeyboardEvent) return event.key === 'Escape';
  const [target] = event.composedPath();
  return target instanceof HTMLButtonElement && !target.matches('.primary');
}
