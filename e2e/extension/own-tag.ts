/* global logged, faults */
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { WEB_ROOT } from '../../fixtures/stack.ts';
import { lamp, scriptFile, startScene } from '../engines/scene.ts';
import { Tab } from '../engines/tab.ts';
import { folderOf, RELEASES } from '../released/build.ts';
import { FIRST_SCRIPT } from './first-script.ts';

export function testOwnTag(rig) {
  /** The page has a gateway of its own, and the only device there is not the extension's. */
  async function expectOwnGateway(headOf, routes) {
    const own = await startScene({ devices: [lamp('Own lamp')] });
    await rig.tab.goto(await own.site(FIRST_SCRIPT + headOf(own), { routes }));
    // This looks for the chooser in the page.
    const inPage = new Tab(rig.engine);
    inPage.drive(rig.tab.page);
    await inPage.connectLamp('Own lamp');
    const state = () => [window.first, window.device instanceof window.BluetoothDevice, logged, faults];
    expect(await rig.tab.run(state)).toEqual(['gattway', true, [], []]);
  }

  it.each([undefined, 'always', 'auto'])("today's tag, in mode %s", (mode) =>
    expectOwnGateway(({ tag }) => tag({ mode })),
  );

  it.each(RELEASES)('the tag of release %s, also under another name', async (commit) => {
    const script = scriptFile(join(folderOf(commit), 'dist/web/gattway.js'));
    for (const src of ['/gattway.js', '/vendor.js'])
      await expectOwnGateway(({ tag }) => tag({ src, mode: undefined }), { [src]: script });
  });

  it('the module gattway/polyfill', async () => {
    const entryPoints = [join(WEB_ROOT, '../polyfill.js')];
    const { outputFiles } = await build({ entryPoints, bundle: true, format: 'esm', write: false });
    const routes = {
      '/polyfill.js': { body: outputFiles[0].text, headers: { 'content-type': 'text/javascript' } },
    };
    const headOf = ({ relay, token }) => `<script type="module">
      import { install } from '/polyfill.js';
      install(${JSON.stringify({ url: relay.url, token })});
    </script>`;
    await expectOwnGateway(headOf, routes);
  });

  it("but another script's data-token is no tag", async () => {
    const { site } = await rig.startScene();
    await rig.tab.goto(await site(FIRST_SCRIPT.replace('<script', '<script data-token="statistics"')));
    const state = async () => [window.first, await navigator.bluetooth.getAvailability()];
    expect(await rig.tab.run(state)).toEqual(['gattway', true]);
  });
}
