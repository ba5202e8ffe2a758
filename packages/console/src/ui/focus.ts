/** Where the focus goes when a screen opens. */
export function focusHeading(): void {
  document.querySelector<HTMLElement>('main h1')?.focus({ preventScroll: true });
}

/** If whatever had the focus is gone, it goes to the title of the device in view, or else of the screen. */
export function recoverFocus(): void {
  if (document.activeElement !== document.body) return;
  const device = document.querySelector<HTMLElement>('main h2[tabindex]');
  if (device) device.focus({ preventScroll: true });
  else focusHeading();
}
