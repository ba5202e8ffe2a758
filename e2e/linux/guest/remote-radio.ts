const LINK_METHODS = ['discover', 'read', 'write', 'subscribe', 'unsubscribe', 'disconnect'];

/** A `Radio` that stands for one in the guest, so that a test can hold it and the simulator together. */
export async function openRemoteRadio(guest, source, options) {
  const stateListeners = new Set();
  const radioKey = guest.listen((kind, news) => {
    if (kind === 'status') radio.status = news;
    else for (const listener of stateListeners) listener(news);
  });

  const radio = {
    status: undefined,

    onStateChange(listener) {
      stateListeners.add(listener);
      return () => stateListeners.delete(listener);
    },

    scan(listener) {
      let isOn = true;
      const key = guest.listen((advertisement) => isOn && listener(advertisement));
      guest.call('scan', radioKey, key);
      return () => {
        isOn = false;
        guest.call('stop', key);
      };
    },

    async connect(device, listener, signal) {
      const link = {};
      const key = guest.listen((event, ...args) => {
        if (event === 'mtuChanged') link.mtu = args[0];
        listener[event](...args);
      });
      link.key = key;
      for (const method of LINK_METHODS)
        link[method] = (...args) => guest.call('useLink', key, method, ...args);
      signal.addEventListener('abort', () => guest.call('stop', key));
      link.mtu = await guest.call('connect', radioKey, key, device);
      return link;
    },

    close: () => guest.call('closeRadio', radioKey),
  };
  await guest.call('openRadio', radioKey, source, options);
  return radio;
}
