type Container = Pick<Element, 'localName' | 'baseURI' | 'getAttribute'>;

/** Whether the element that holds a frame passes `bluetooth` from a page of `parentOrigin` to one of `origin`. */
export function admits(container: Container, origin: string, parentOrigin: string): boolean {
  if (origin === 'null') return false;
  const allow = container.localName === 'iframe' ? container.getAttribute('allow') : null;
  const directives = (allow ?? '').split(';').map((directive) => directive.trim().split(/\s+/));
  const entries = directives.find(([feature]) => feature === 'bluetooth')?.slice(1);
  if (!entries) return origin === parentOrigin;

  return (entries.length > 0 ? entries : ["'src'"]).some((entry) => {
    if (entry === '*') return true;
    if (entry.toLowerCase() === "'self'") return origin === parentOrigin;
    if (entry.toLowerCase() === "'src'") return origin === (declaredOrigin(container) ?? parentOrigin);
    return origin === originOf(entry);
  });
}

/** The origin that the parent asked for. The frame may since have gone elsewhere. */
function declaredOrigin(container: Container): string | undefined {
  const src = container.getAttribute('src');
  if (!src || src.startsWith('about:') || container.getAttribute('srcdoc') !== null) return undefined;
  return originOf(src, container.baseURI);
}

function originOf(url: string, base?: string): string | undefined {
  try {
    return new URL(url, base).origin;
  } catch {
    return undefined;
  }
}
