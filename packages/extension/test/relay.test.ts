import { expect, it, vi } from 'vitest';
import { Relay } from '../src/relay/relay.ts';

vi.mock('../src/relay/frame-policy.ts', () => ({ mayUseBluetooth: async () => true }));

const KILOBYTE = 'x'.repeat(1024);

it('a page that is being left gets out its last writes, and no flood', async () => {
  const posted = [];
  const ignored = { addListener() {} };
  const port = { postMessage: (message) => posted.push(message), onMessage: ignored, onDisconnect: ignored };
  let hide;
  vi.stubGlobal('chrome', { runtime: { connect: () => port } });
  vi.stubGlobal('navigator', { userActivation: { isActive: false } });
  vi.stubGlobal('addEventListener', (_, listener) => (hide = listener));
  const relay = new Relay(() => {});
  const send = (count) => Array.from({ length: count }, () => relay.send(KILOBYTE));

  send(500);
  await expect.poll(() => hide).toBeDefined();
  hide({ isTrusted: false, persisted: false });
  expect(posted.length).toBeLessThan(128);
  hide({ isTrusted: true, persisted: false });
  expect(posted).toHaveLength(500);
  send(5000);
  expect(posted.length).toBeLessThan(1024);
});
