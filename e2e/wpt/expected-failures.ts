const IDL_HARNESS = 'idlharness.tentative.https.window.js';

/** The subtests that fail in every browser. docs/internals/conformance.md lists them too. */
export const EXPECTED_FAILURES = [
  {
    file: IDL_HARNESS,
    subtests: /(primary interface of|Stringification of) event$|: event must inherit/,
    reason: "They need new BluetoothAdvertisingEvent('type') to succeed, which the IDL forbids.",
  },
  {
    file: IDL_HARNESS,
    subtests: /^BluetoothPermissionResult interface/,
    reason: 'Gattway leaves out the Permissions API integration.',
  },
];

/** Those that also fail through the extension. */
export const EXTENSION_FAILURES = [
  ...['getDevices', 'requestDevice', 'requestLEScan'].map((method) => ({
    file: `${method}/sandboxed_iframe.https.window.js`,
    subtests: /./,
    reason: 'Grants go by site, so the extension refuses a frame that has no origin.',
  })),
  {
    file: 'request-from-sandboxed-iframe.https.window.js',
    subtests: /./,
    reason: 'The SecurityError names the missing origin, where the test wants the words for a policy.',
  },

  {
    file: 'idl-BluetoothUUID.window.js',
    subtests: /./,
    reason: 'Its page is not a secure context, and the extension does not run there.',
  },
];
