// The first script of every page: the way to the runner. Driver calls would activate the page, so it is HTTP.
{
  const { test } = document.currentScript.dataset;

  async function call(command, ...args) {
    const toList = (_, value) => (ArrayBuffer.isView(value) ? [...value] : value);
    const body = JSON.stringify({ test, command, args }, toList);
    const { result, error } = await (await fetch('/runner/call', { method: 'POST', body })).json();
    if (error) throw new Error(error);
    return result;
  }

  /** Scripts the radio, and waits until the page has heard whatever the gateway made of that. */
  async function script(...args) {
    const result = await call(...args);
    if (navigator.bluetooth.gattway.state === 'connected') await navigator.bluetooth.getDevices();
    return result;
  }

  window.runner = { call, script, pause: (ms) => new Promise((resolve) => setTimeout(resolve, ms)) };
}
