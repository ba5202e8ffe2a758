/** False for a content script, which has the extension's id too, but the address of the page that it is in. */
export function isOwnPage(sender: { id?: string; url?: string } | undefined): boolean {
  return sender?.id === chrome.runtime.id && !!sender.url?.startsWith(chrome.runtime.getURL(''));
}
