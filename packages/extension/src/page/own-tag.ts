type Script = Pick<HTMLScriptElement, 'src' | 'dataset'>;

/**
 * Whether this is a tag of gattway.js, of any release. A site may serve a copy under another name. Many other
 * scripts have a `data-token`, so that alone does not count.
 */
export function isGattwayTag({ src, dataset }: Script): boolean {
  const file = /([^/?#]*)([?#]|$)/.exec(src)?.[1] ?? '';
  if (file === 'gattway.js' || dataset.tokenFrom === 'fragment') return true;
  if (dataset.token === undefined && dataset.tokenUrl === undefined) return false;
  return (
    /gattway/i.test(file) ||
    dataset.gateway !== undefined ||
    dataset.mode === 'always' ||
    dataset.mode === 'fallback'
  );
}
