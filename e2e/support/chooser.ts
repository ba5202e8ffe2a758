/** Picks a device in the open chooser, and connects. */
export async function choose(page, name) {
  const dialog = page.getByRole('dialog');
  const option = dialog.getByRole('option', { name });
  // Rows move until the pointer is among them, and the dialog hides from Playwright a click that has missed.
  await option.hover();
  await option.click();
  await dialog.getByRole('button', { name: 'Connect', exact: true }).click();
}
