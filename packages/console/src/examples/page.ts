export function element<Kind extends Element = HTMLElement>(id: string): Kind {
  const found = document.querySelector<Kind>(`#${id}`);
  if (!found) throw new Error(`The page has no #${id}.`);
  return found;
}

export function show(id: string, text: string): void {
  element(id).textContent = text;
}

/** Closing the chooser or a prompt is no failure. Web Bluetooth tells it from one by its message alone. */
export function describeFailure(error: Error, ifCancelled: string): string {
  return /^User cancell?ed/.test(error.message) ? ifCancelled : error.message;
}
