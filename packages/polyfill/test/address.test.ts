import { afterEach, expect, test, vi } from 'vitest';
import { RPC_PATH } from '@gattway/protocol';
import { readSettings } from '../src/client/settings.ts';

afterEach(() => vi.unstubAllGlobals());

test.each([
  ['http', 'pi.local:8790', 'ws://pi.local:8790'],
  ['https', 'pi.local:8790', 'wss://pi.local:8790'],
  ['https', ' Hub.example.com/ble/ ', 'wss://hub.example.com/ble'],
  ['http', 'pi:8790', 'ws://pi:8790'],
  ['http', '10.0.0.7', 'ws://10.0.0.7'],
  ['http', '[fe80::1]:8790', 'ws://[fe80::1]:8790'],
  ['https', 'localhost:8790', 'ws://localhost:8790'],
  ['https', '127.0.0.1:8790', 'ws://127.0.0.1:8790'],
  ['https', 'http://pi.local', 'ws://pi.local'],
  ['https', '//pi.local', 'wss://pi.local'],
  ['https', '/ble', 'wss://site.example/ble'],
  ['https', 'ble', 'wss://site.example/app/ble'],
  ['https', 'v1.2/ble', 'wss://site.example/app/v1.2/ble'],
  ['https', './pi.local', 'wss://site.example/app/pi.local'],
  ['https', '../..', 'wss://site.example'],
])('an %s page reads the address "%s" as %s', (scheme, url, expected) => {
  vi.stubGlobal('location', new URL(`${scheme}://site.example/app/`));
  expect(readSettings({ url, token: 'unused' }).socketUrl).toBe(expected + RPC_PATH);
});
