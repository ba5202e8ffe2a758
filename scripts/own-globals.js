// Keeps a page's names out of the polyfill. In its bundles, each global that the code names becomes a constant,
// read from the global object as the bundle loads. So `class Event` or `function setTimeout` in the page's scripts
// changes nothing. For a value that changes, write `window.innerHeight`.
import globals from 'globals';

const LEFT_ALONE = ['globalThis', 'window', 'undefined', 'NaN', 'Infinity', 'eval'];
const NAMES = [...Object.keys({ ...globals.builtin, ...globals.browser }), 'process', 'setImmediate'].filter(
  (name) => !LEFT_ALONE.includes(name),
);

// zone.js keeps what it replaces under a prefix. With its timers, Angular would wait for ours to end.
// Reading storage throws where that is blocked.
const SOURCE = `
  function read(name) {
    try { return globalThis['__zone_symbol__' + name] ?? globalThis[name]; } catch {}
  }
  ${NAMES.map((name) => `const own_${name} = /* @__PURE__ */ read('${name}');`).join('\n')}
  export { ${NAMES.map((name) => `own_${name} as ${name}`).join(', ')} };
`;

/** Options for esbuild. */
export const ownGlobals = {
  inject: ['own-globals'],
  plugins: [
    {
      name: 'own-globals',
      setup(build) {
        build.onResolve({ filter: /^own-globals$/ }, ({ path }) => ({ path, namespace: 'generated' }));
        build.onLoad({ filter: /^own-globals$/, namespace: 'generated' }, () => ({ contents: SOURCE }));
      },
    },
  ],
};
