// The first script of each test page. It is a file, so that a strict Content Security Policy admits it.
{
  /** What went wrong in the page, and what it wrote to the console. */
  window.faults = [];
  window.logged = [];
  addEventListener('error', ({ message }) => window.faults.push(message));
  addEventListener('unhandledrejection', ({ reason }) => window.faults.push(String(reason)));
  addEventListener('securitypolicyviolation', (event) => window.faults.push(event.violatedDirective));
  for (const level of ['info', 'warn', 'error']) console[level] = (text) => window.logged.push(text);

  addEventListener('click', ({ target }) => {
    if (target.id !== 'act') return;
    window.result = window.action();
    window.action = undefined;
  });

  window.centreOf = (element) => {
    const { x, y, width, height } = element.getBoundingClientRect();
    return [x + width / 2, y + height / 2];
  };

  window.inDialog = (selector) => {
    const topmost = [...document.querySelectorAll('gattway-dialog')].at(-1);
    return [...(topmost?.shadowRoot.querySelectorAll(selector) ?? [])];
  };

  /** "Name: message" of a call's failure, or "resolved". */
  window.outcome = async (call) => {
    try {
      await call();
      return 'resolved';
    } catch (error) {
      return `${error.name}: ${error.message}`;
    }
  };

  window.addFrame = (src, attributes = {}) =>
    new Promise((resolve) => {
      const frame = Object.assign(document.createElement('iframe'), attributes, { src });
      frame.onload = () => resolve(frame);
      document.body.append(frame);
    });

  window.requestLamp = () => navigator.bluetooth.requestDevice({ filters: [{ services: [0xaa00] }] });

  window.events = [];
  window.connect = async (device) => {
    window.device = device;
    device.ongattserverdisconnected = () => window.events.push('disconnected');
    const service = await (await device.gatt.connect()).getPrimaryService(0xaa00);
    window.level = await service.getCharacteristic(0xaa01);
    window.level.oncharacteristicvaluechanged = ({ target }) => window.events.push(target.value.getUint8(0));
    return 'connected';
  };
}
