import axe from 'axe-core';

const SIZES = { desktop: { width: 1280, height: 800 }, phone: { width: 390, height: 844 } };
/** On top of axe-core's default rules. */
const RULES = { 'label-content-name-mismatch': { enabled: true }, 'target-size': { enabled: true } };
/** The dark theme changes nothing but colours. */
const THEMES = { light: { rules: RULES }, dark: { runOnly: ['color-contrast', 'link-in-text-block'] } };

/**
 * What axe-core finds in the page, or else in its open dialog, at both sizes and in both themes. Also a page that
 * is wider than its window. It ends at the desktop's size.
 */
export async function findViolations(page) {
  if (await page.evaluate('!window.axe')) await page.evaluate(axe.source);
  const found = new Map();
  for (const size of ['phone', 'desktop']) {
    await page.setViewportSize(SIZES[size]);
    for (const [colorScheme, options] of Object.entries(THEMES)) {
      await page.emulateMedia({ colorScheme });
      for (const fault of await page.evaluate(audit, options)) {
        found.set(fault, [...(found.get(fault) ?? []), `${size} ${colorScheme}`]);
      }
    }
  }
  return [...found].map(([fault, where]) => `${fault} (${where.join(', ')})`);
}

async function audit(options) {
  const { axe, document, innerWidth } = globalThis;
  const scope = document.querySelector('dialog[open]') ?? document;
  const { violations } = await axe.run(scope, { ...options, preload: false, resultTypes: ['violations'] });
  const faults = violations.flatMap(({ id, nodes }) =>
    nodes.map(({ target, failureSummary }) => `${id} at ${target}: ${failureSummary.split('\n')[1]?.trim()}`),
  );
  return document.documentElement.scrollWidth > innerWidth ? [...faults, 'wider than the window'] : faults;
}
