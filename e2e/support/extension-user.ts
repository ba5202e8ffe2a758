// What a user does in a page of extension-browsers.ts. Controls are found by label or text, also inside a dialog.
import { until } from './until.ts';

/** Runs in the page. */
function centreOfControl(name) {
  const roots = [document, ...[...document.querySelectorAll('*')].flatMap((each) => each.shadowRoot ?? [])];
  const controls = roots.flatMap((root) => [
    ...root.querySelectorAll('.name, button, input, textarea, a, summary'),
  ]);
  const namesOf = (each) => [each.ariaLabel, each.labels?.[0]?.textContent, each.textContent];
  const found = controls.find(
    (each) => each.checkVisibility() && namesOf(each).some((text) => text?.trim() === name),
  );
  if (!found || found.closest(':disabled, [aria-disabled=true]')) return null;
  found.scrollIntoView({ block: 'nearest' });
  const { x, y, width, height } = found.getBoundingClientRect();
  return [x + width / 2, y + height / 2];
}

/** Runs a function in the page. tsx wraps the functions within it in calls of `__name`. */
export const runIn = (page, action, ...args) =>
  page.run(`((__name) => ${action})((inner) => inner)(...${JSON.stringify(args)})`);

/** Waits until a control with this name is shown and enabled, and gives its centre. */
export const locate = (page, name) =>
  until(`"${name}" to be usable`, () => runIn(page, centreOfControl, name));

export async function pick(page, name) {
  await page.clickAt(...(await locate(page, name))).catch(async (error) => {
    // The click may close the window before the driver hears that it is done.
    if (await page.run('true').catch(() => false)) throw error;
  });
}

/** Clicks a field, and puts text in place of what it holds, all at once as a paste does. */
export async function fill(page, name, text) {
  // A page that has only just opened may move under the first click.
  const focus = () => pick(page, name).then(() => page.run("'select' in document.activeElement"));
  await until(`"${name}" to take the focus`, focus);
  const replace = (text) => {
    document.activeElement.select();
    document.execCommand('insertText', false, text);
  };
  await runIn(page, replace, text);
}

/** Saves a gateway in the options, and gives the text of its state once they have opened their last session. */
export async function saveGateway(options, url, token) {
  await options.focus();
  await fill(options, 'Gateway address', url);
  await fill(options, 'Token', token);
  await pick(options, 'Save');
  const readState = () => {
    const text = document.body.textContent;
    return (
      text.includes('Saved.') && !text.includes('Checking') && document.querySelector('#state').innerText
    );
  };
  return until('the options to check the gateway', () => runIn(options, readState));
}
