import { openRadio } from '@gattway/radio';

/** Radios, for `remote-radio.ts` to drive. Whatever is said of one comes after its current status. */
export function radioCalls(emit) {
  const radios = new Map();
  const links = new Map();
  const stoppers = new Map();
  const tell = (radioKey, key, ...args) => {
    emit(radioKey, 'status', radios.get(radioKey).status);
    if (key) emit(key, ...args);
  };
  return {
    async openRadio(key, source, options) {
      const radio = await openRadio(source, options);
      radios.set(key, radio);
      radio.onStateChange((state) => tell(key, key, 'state', state));
      tell(key);
    },

    closeRadio: (key) => radios.get(key).close(),

    scan(radioKey, key) {
      const stop = radios.get(radioKey).scan((advertisement) => emit(key, advertisement));
      stoppers.set(key, stop);
    },

    async connect(radioKey, key, device) {
      const attempt = new AbortController();
      stoppers.set(key, () => attempt.abort());
      const listener = {
        value: (...args) => emit(key, 'value', ...args),
        servicesChanged: () => emit(key, 'servicesChanged'),
        mtuChanged: (mtu) => emit(key, 'mtuChanged', mtu),
        closed: (reason) => tell(radioKey, key, 'closed', reason),
      };
      try {
        links.set(key, await radios.get(radioKey).connect(device, listener, attempt.signal));
        return links.get(key).mtu;
      } finally {
        tell(radioKey);
      }
    },

    stop: (key) => stoppers.get(key)(),

    useLink: (key, method, ...args) => links.get(key)[method](...args),
  };
}
