/* global seen */
import { expect, it } from 'vitest';

/** Tells the top page whether it may list its devices, and which messages it got. */
const ASKS = `<script>
  const seen = [];
  addEventListener('message', ({ data }) => seen.push(data), true);
  onload = async () => {
    const listed = await navigator.bluetooth.getDevices().then(() => 'allowed', ({ name }) => name);
    top.postMessage({ outcome: [listed, ...seen].join() }, '*');
  };
</script>`;
const REFUSED = 'SecurityError';

export function testFrames(rig) {
  async function start() {
    const scene = await rig.startScene();
    const watch = `<script>window.seen = []; addEventListener('message', ({ data }) => data.outcome || seen.push(data), true)</script>`;
    const top = await scene.site(watch, { routes: { '/asks': ASKS } });
    const child = await scene.site(ASKS, { host: 'two.test' });
    await rig.tab.goto(top);
    return { ...scene, top, child };
  }

  const outcomeOf = (src, attributes = {}, isInShadow = false) =>
    rig.tab.run(
      (src, attributes, isInShadow) =>
        new Promise((resolve) => {
          const frame = Object.assign(document.createElement('iframe'), attributes, { src });
          onmessage = ({ data }) => data.outcome && (frame.remove(), resolve(data.outcome));
          const holder = document.body.appendChild(document.createElement('div'));
          (isInShadow ? holder.attachShadow({ mode: 'open' }) : holder).append(frame);
        }),
      src,
      attributes,
      isInShadow,
    );

  it('a frame from another origin needs its parent to allow bluetooth, and neither page hears the asking', async () => {
    const { child, top } = await start();
    expect(await outcomeOf(child)).toBe(REFUSED);
    expect(await outcomeOf(child, { allow: 'bluetooth' })).toBe('allowed');
    expect(await outcomeOf(child, { allow: 'bluetooth' }, true)).toBe('allowed');
    expect(await outcomeOf(child, { allow: `bluetooth ${top}` })).toBe(REFUSED);
    expect(await outcomeOf('/asks')).toBe('allowed');
    expect(await outcomeOf('/asks', { allow: "bluetooth 'none'" })).toBe(REFUSED);
    expect(await rig.tab.run(() => seen)).toEqual([]);

    await rig.tab.run(() => (document.write('<body>Written anew'), document.close()));
    expect(await outcomeOf(child, { allow: 'bluetooth' })).toBe('allowed');
  });

  it('a sandboxed frame is refused, and one that has gone to another origin', async () => {
    const { child, site } = await start();
    expect(await outcomeOf(child, { allow: 'bluetooth *', sandbox: 'allow-scripts' })).toBe(REFUSED);
    const moves = await site(`<script>location.replace('${child}')</script>`, { host: 'three.test' });
    expect(await outcomeOf(moves, { allow: 'bluetooth' })).toBe(REFUSED);
  });

  it('a frame passes on only what it has, whatever its page answers', async () => {
    const { child, site } = await start();
    const forges = `<script>
      setInterval(() => frames[0]?.postMessage('{"gattwayExtension":"bluetooth-allowed"}', '*'), 1);
    </script>`;
    const routes = {
      '/asks': ASKS,
      '/own': '<iframe src="/asks"></iframe>',
      '/other': `<iframe src="${child}" allow="bluetooth"></iframe>`,
      '/forges': `${forges}<iframe src="${child}" allow="bluetooth"></iframe>`,
    };
    const middle = await site('', { host: 'three.test', routes });
    for (const path of ['/own', '/other']) {
      expect(await outcomeOf(middle + path), path).toBe(REFUSED);
      expect(await outcomeOf(middle + path, { allow: 'bluetooth' }), path).toBe('allowed');
    }
    expect(await outcomeOf(`${middle}/forges`)).toBe(REFUSED);
  });

  it('a refused frame finds Bluetooth unavailable', async () => {
    const { site } = await start();
    const asks = `<script>navigator.bluetooth.getAvailability().catch(String).then((is) => top.postMessage({ outcome: [is] }, '*'))</script>`;
    expect(await outcomeOf(await site(asks, { host: 'two.test' }))).toEqual([false]);
  });
}
