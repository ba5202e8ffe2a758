import { expect, it } from 'vitest';
import { isGattwayTag } from '../src/page/own-tag.ts';

it.each([
  ['https://pi.test/gattway.js', {}, true],
  ['https://pi.test/ble/gattway.js?v=/2#x', {}, true],
  ['https://app.test/gattway.3f2a.js', { tokenUrl: '/token' }, true],
  ['https://app.test/ble.js', { token: 't', gateway: 'https://pi.test' }, true],
  ['https://app.test/ble.js', { token: 't', mode: 'always' }, true],
  ['', { tokenFrom: 'fragment' }, true],
  ['', {}, false],
  ['https://app.test/gattway-demo.js', {}, false],
  ['https://app.test/gattway.js/app.js', {}, false],
  ['https://app.test/app.js?from=/gattway.js', {}, false],
  ['https://stats.test/count.js', { token: 't', mode: 'dark' }, false],
])('%s with %j is a Gattway tag: %s', (src, dataset, expected) => {
  expect(isGattwayTag({ src, dataset })).toBe(expected);
});
