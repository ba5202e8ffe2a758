const SHOWN_MS = 4000;

let timer: ReturnType<typeof setTimeout> | undefined;

/** Says that something has been done. Errors are shown next to their cause instead. */
export function toast(text: string): void {
  const element = document.querySelector('#toast');
  element?.replaceChildren(text);
  clearTimeout(timer);
  timer = setTimeout(() => element?.replaceChildren(), SHOWN_MS);
}
