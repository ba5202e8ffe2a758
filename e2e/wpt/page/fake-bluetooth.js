// `navigator.bluetooth.test`, the suite's older way to describe devices, on the scripted radio.
/* global runner */
if (navigator.bluetooth) {
  const { call, script } = runner;

  function fakeAttribute(address, handle) {
    const respond = (operation) => (code, value) =>
      call('respond', address, handle, operation, { code, value });
    return {
      remove: () => script('removeAttribute', address, handle),
      setNextReadResponse: respond('read'),
      setNextWriteResponse: respond('write'),
      setNextSubscribeToNotificationsResponse: respond('subscribe'),
      setNextUnsubscribeFromNotificationsResponse: respond('unsubscribe'),
    };
  }

  function fakeDescriptor(address, handle) {
    return {
      ...fakeAttribute(address, handle),
      getLastWrittenValue: async () => (await script('lastWritten', address, handle)).lastValue,
    };
  }

  function fakeCharacteristic(address, handle) {
    return {
      ...fakeAttribute(address, handle),
      getLastWrittenValue: () => script('lastWritten', address, handle),
      async addFakeDescriptor({ uuid }) {
        const child = await script('addAttribute', address, handle, BluetoothUUID.getDescriptor(uuid));
        return fakeDescriptor(address, child);
      },
    };
  }

  function fakeService(address, handle) {
    return {
      ...fakeAttribute(address, handle),
      async addFakeCharacteristic({ uuid, properties }) {
        const canonical = BluetoothUUID.getCharacteristic(uuid);
        return fakeCharacteristic(
          address,
          await script('addAttribute', address, handle, canonical, properties),
        );
      },
    };
  }

  function fakePeripheral(address) {
    return {
      address,
      setNextGATTConnectionResponse: (response) => call('respond', address, null, 'connect', response),
      setNextGATTDiscoveryResponse: (response) => call('respond', address, null, 'discover', response),
      simulateGATTDisconnection: () => script('disconnect', address),
      simulateGATTServicesChanged: () => script('servicesChanged', address),
      addFakeService: async ({ uuid }) =>
        fakeService(address, await script('addAttribute', address, null, BluetoothUUID.getService(uuid))),
    };
  }

  const toUuids = (services = []) => services.map((service) => BluetoothUUID.getService(service));

  const central = {
    setState: (state) => script('setState', state),
    async simulatePreconnectedPeripheral({ address, name, manufacturerData, knownServiceUUIDs }) {
      await call('addPeripheral', { address, name, manufacturerData, services: toUuids(knownServiceUUIDs) });
      return fakePeripheral(address);
    },
    async simulateAdvertisementReceived({ deviceAddress: address, rssi, scanRecord: { uuids, ...record } }) {
      await script('advertise', { address, rssi, services: toUuids(uuids), ...record });
      return fakePeripheral(address);
    },
  };

  navigator.bluetooth.test = {
    simulateCentral: ({ state }) => central.setState(state).then(() => central),
    setLESupported: (isSupported) => central.setState(isSupported ? 'powered-on' : 'unsupported'),
    allResponsesConsumed: () => script('allResponsesConsumed'),
  };
}
