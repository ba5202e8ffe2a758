// Answers the polyfill's own dialogs. It picks the first device, unless a test listens for the prompt.
/* global runner */
{
  const listeners = new Set();
  const prompts = [];

  const buttonOf = (root, label) =>
    [...root.querySelectorAll('button')].find((each) => each.textContent === label);

  function answer({ prompt, accept, device }) {
    const root = prompts[prompt];
    if (accept) root.getElementById(device).click();
    buttonOf(root, accept ? 'Connect' : 'Cancel').click();
  }

  async function attend({ shadowRoot: root }) {
    if (buttonOf(root, 'Allow')) return buttonOf(root, 'Allow').click();
    const prompt = String(prompts.push(root) - 1);
    while (root.isConnected) {
      if (root.querySelector('.problem')) return answer({ prompt, accept: false });
      const devices = [...root.querySelectorAll('[role=option]')].map((row) => ({
        id: row.id,
        name: row.querySelector('.name').textContent,
      }));
      if (devices.length > 0) {
        if (listeners.size === 0) return answer({ prompt, accept: true, device: devices[0].id });
        return listeners.forEach((listener) => listener({ prompt, devices }));
      }
      await runner.pause(40);
      await runner.call('showPeripherals');
    }
  }

  new MutationObserver((changes) => {
    const added = changes.flatMap(({ addedNodes }) => [...addedNodes]);
    added.filter(({ localName }) => localName === 'gattway-dialog').forEach(attend);
  }).observe(document.documentElement, { childList: true });

  runner.user = { answer, listeners };
}
