import { expect } from 'vitest';

/** Notes in `first` whose `navigator.bluetooth` a page's first script finds: Gattway's, the browser's or none. */
export const FIRST_SCRIPT = `<script nonce="first">
  window.first = !('bluetooth' in navigator) ? 'none' : navigator.bluetooth.gattway ? 'gattway' : 'native';
</script>`;

/** Loads the page until its first script finds this. A setting takes a moment to reach the browser. */
export function pollFirst(tab, url) {
  return expect.poll(async () => (await tab.goto(url), tab.run(() => window.first)), { interval: 100 });
}
