/* global runner, test_driver_internal */
{
  /** Has the runner click a point of this window. A frame leaves that to its parent, which knows where it is. */
  function clickAt({ x, y }) {
    if (window === parent) return runner.call('click', x, y);
    parent.postMessage({ clickAt: { x, y } }, '*');
  }

  addEventListener('message', (event) => {
    if (!event.data?.clickAt) return;
    event.stopImmediatePropagation();
    const frame = [...document.querySelectorAll('iframe')].find(
      (each) => each.contentWindow === event.source,
    );
    const { left, top } = frame.getBoundingClientRect();
    const { x, y } = event.data.clickAt;
    clickAt({ x: left + frame.clientLeft + x, y: top + frame.clientTop + y });
  });

  test_driver_internal.in_automation = true;

  test_driver_internal.click = async (element, point) => {
    const clicked = new Promise((resolve) => element.addEventListener('click', resolve, { once: true }));
    // A click misses a frame that has not been painted yet.
    do await clickAt(point);
    while (!(await Promise.race([clicked, runner.pause(1500)])));
  };

  const toBytes = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

  Object.assign(test_driver_internal.bidi.bluetooth, {
    simulate_adapter: ({ state }) => runner.script('setState', state),
    simulate_preconnected_peripheral: ({ address, name, manufacturerData, knownServiceUuids }) =>
      runner.call('addPeripheral', {
        address,
        name,
        manufacturerData: Object.fromEntries(manufacturerData.map(({ key, data }) => [key, toBytes(data)])),
        services: knownServiceUuids.map((service) => BluetoothUUID.getService(service)),
      }),
    handle_request_device_prompt: async (params) => runner.user.answer(params),
    request_device_prompt_updated: {
      subscribe: async () => {},
      on(listener) {
        runner.user.listeners.add(listener);
        return () => runner.user.listeners.delete(listener);
      },
    },
  });
}
