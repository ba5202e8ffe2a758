/* global axe */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** What axe-core finds in one of the extension's pages, whose policy admits no script of ours. */
export async function audit(view) {
  await view.page.run(`(() => { if (!window.axe) { ${AXE}\n} })()`);
  return view.run(async () => {
    const rules = { 'label-content-name-mismatch': { enabled: true }, 'target-size': { enabled: true } };
    const { violations } = await axe.run({ rules, preload: false });
    return violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
  });
}
