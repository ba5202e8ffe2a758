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
export const EXTENSION_FAILURES = [];
