import fc from 'fast-check';
import { expect, it } from 'vitest';
import { admits } from '../src/relay/allow-attribute.ts';

const [PARENT, CHILD, OTHER] = ['https://parent.test', 'https://child.test', 'https://child.test:8443'];

function admitted(attributes, localName = 'iframe') {
  const container = { localName, baseURI: `${PARENT}/`, getAttribute: (name) => attributes[name] ?? null };
  return [PARENT, CHILD, OTHER, 'null'].filter((origin) => admits(container, origin, PARENT));
}

it.each([
  [undefined, [PARENT]],
  ['camera *; bluetooth-x *', [PARENT]],
  ['bluetooth', [CHILD]],
  [" camera ;\n bluetooth\t'SRC' ;", [CHILD]],
  ['bluetooth *', [PARENT, CHILD, OTHER]],
  ["bluetooth 'self'", [PARENT]],
  ["bluetooth 'none'", []],
  ["bluetooth 'none'; bluetooth *", []],
  [`bluetooth 'self' ${OTHER}/path`, [PARENT, OTHER]],
  ['bluetooth child.test data:,', []],
])('allow=%j admits %j', (allow, origins) => {
  expect(admitted({ allow, src: `${CHILD}/app` })).toEqual(origins);
});

it("a frame with no address of its own has its parent's", () => {
  for (const attributes of [{}, { src: 'about:blank' }, { src: '/app' }, { src: CHILD, srcdoc: '' }])
    expect(admitted({ allow: 'bluetooth', ...attributes })).toEqual([PARENT]);
});

it('only an iframe can allow', () => {
  expect(admitted({ allow: 'bluetooth *' }, 'object')).toEqual([PARENT]);
});

it('no text admits an origin that nothing names', () => {
  const word = fc.oneof(
    fc.constantFrom('bluetooth', ';', "'src'", "'self'", CHILD),
    fc.stringMatching(/^[^*]*$/),
  );
  const property = fc.property(fc.array(word), fc.string(), (words, src) => {
    const origins = admitted({ allow: words.join(' '), src });
    return !origins.includes(OTHER) && !origins.includes('null');
  });
  fc.assert(property, { seed: 1 });
});
