const FENCE = /^ *```(\w*)\n([^]*?)^ *```$/gm;
const HEADING = /^#+ (.+)$/gm;

/** The anchors that GitHub gives to a page's headings. */
export function anchorsOf(markdown) {
  const counts = new Map();
  return [...markdown.replace(FENCE, '').matchAll(HEADING)].map(([, heading]) => {
    const anchor = heading
      .replace(/\]\(.*?\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    const earlier = counts.get(anchor) ?? 0;
    counts.set(anchor, earlier + 1);
    return earlier ? `${anchor}-${earlier}` : anchor;
  });
}

/** The targets of a page's links and pictures, except those on other sites. */
export function targetsOf(markdown) {
  const prose = markdown.replace(FENCE, '').replace(/`[^`]*`/g, '');
  return [...prose.matchAll(/(?:\]\(|^\[[^\]]+\]: +|\b(?:src|href)=")([^\s)"]+)/gm)]
    .map(([, target]) => target)
    .filter((target) => !/^[a-z]+:/.test(target));
}

/** A page's code blocks by name. The second block under the heading "Install" is named "Install 2". */
export function blocksOf(markdown) {
  const blocks = new Map();
  let [heading, count] = ['', 0];
  for (const [, , code, title] of markdown.matchAll(new RegExp(`${FENCE.source}|${HEADING.source}`, 'gm'))) {
    if (title) [heading, count] = [title, 0];
    else {
      const name = ++count > 1 ? `${heading} ${count}` : heading;
      if (blocks.has(name)) throw new Error(`Two code blocks are named "${name}".`);
      blocks.set(name, code);
    }
  }
  if (/^ *~~~|^ *```|\n\n {4}\S/m.test(markdown.replace(FENCE, 'block'))) {
    throw new Error('Put each code block between two lines of three backticks.');
  }
  return blocks;
}
