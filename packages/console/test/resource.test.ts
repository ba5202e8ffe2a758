import { afterAll, expect, it, vi } from 'vitest';

vi.stubGlobal('location', new URL('http://gateway.test/'));
const { ApiError } = await import('../src/api.ts');
const { Resource } = await import('../src/ui/resource.ts');
vi.stubGlobal('document', { hidden: false });
vi.useFakeTimers();
afterAll(() => void vi.useRealTimers().unstubAllGlobals());

it.each([
  ['Unreachable', 3],
  ['RateLimited', 3],
  ['Invalid', 1],
])(
  'a load that fails as %s is tried %i times in 10 s, and no more once its part is gone',
  async (reason, tries) => {
    const load = vi.fn(() => Promise.reject(new ApiError(reason, 'No.')));
    const resource = new Resource({ addController() {}, requestUpdate() {} }, load);
    resource.hostConnected();
    await vi.advanceTimersByTimeAsync(10_000);
    resource.hostDisconnected();
    await vi.advanceTimersByTimeAsync(10_000);
    expect([load.mock.calls.length, resource.error]).toEqual([tries, 'No.']);
  },
);
