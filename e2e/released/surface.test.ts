// A change to what programs can use must show in a diff. To accept one: npm run test:released -- --update
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { readFileSync } from 'node:fs';
import {
  CLIENT_NOTIFICATION_PARAMS,
  ERROR_CODES,
  GATEWAY_NOTIFICATION_PARAMS,
  REQUEST_PARAMS,
} from '@gattway/protocol';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { startStack } from '../../fixtures/stack.ts';
import { createProgram } from '../../packages/cli/src/program.ts';
import { GATEWAY_CALLS, HUB_CALLS } from '../../packages/hub/src/relay/uplink-protocol.ts';

const section = (title, lines) => `# ${title}\n${lines.join('\n')}\n`;

/** Each export of each entry of the package, with its signature or its members. */
function exportSections() {
  const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports)
    .filter(([, { types }]) => types)
    .map(([path, { types }]) => [
      `gattway${path.slice(1)}`,
      types.replace('./dist/types', 'packages').replace('.d.ts', '.ts'),
    ]);
  const { options } = ts.parseJsonConfigFileContent(
    ts.readConfigFile('tsconfig.json', ts.sys.readFile).config,
    ts.sys,
    '.',
  );
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    options,
  );
  const checker = program.getTypeChecker();
  const text = (type) =>
    checker.typeToString(type, undefined, ts.TypeFormatFlags.InTypeAlias | ts.TypeFormatFlags.NoTruncation);
  const isOurs = ({ declarations }) =>
    declarations?.some((it) => !it.getSourceFile().fileName.includes('node_modules'));

  function describe(exported) {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const isType = symbol.flags & ts.SymbolFlags.Type;
    const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
    const members =
      isType && !type.isUnion() ? type.getProperties().filter((it) => isOurs(it) && it.name[0] !== '#') : [];
    if (members.length === 0) return [`${exported.name}: ${text(type)}`];
    return members.map(
      (member) => `${exported.name}.${member.name}: ${checker.typeToString(checker.getTypeOfSymbol(member))}`,
    );
  }
  return entries.map(([name, file]) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file));
    return section(`Exports of ${name}`, checker.getExportsOfModule(module).flatMap(describe).sort());
  });
}

function commandLines(command, prefix = '') {
  const name = `${prefix}${command.name()}`;
  const operands = command.registeredArguments.map((it) =>
    it.required ? ` <${it.name()}>` : ` [${it.name()}]`,
  );
  return [
    name + operands.join(''),
    ...command.options.map(({ flags }) => `${name} ${flags}`).sort(),
    ...command.commands.flatMap((each) => commandLines(each, `${name} `)),
  ];
}

async function routeLines() {
  const routes = [];
  const record = ({ method, url }) => void (method !== 'HEAD' && routes.push(`${url} ${method}`));
  const watch = ({ fastify }) => fastify.addHook('onRoute', record);
  subscribe('fastify.initialization', watch);
  await startStack({ webRoot: undefined }).finally(() => unsubscribe('fastify.initialization', watch));
  return routes.sort();
}

function messageLines(...tables) {
  const members = (schema) => Object.keys((schema.params ?? schema).entries).join(', ');
  return tables.flatMap(Object.entries).map(([name, schema]) => `${name}(${members(schema)})`);
}

it('has the exports, flags, routes and messages of the report', async () => {
  const report = [
    ...exportSections(),
    section('Commands and flags', commandLines(createProgram())),
    section('Routes', await routeLines()),
    section('From a client', messageLines(REQUEST_PARAMS, CLIENT_NOTIFICATION_PARAMS)),
    section('From a gateway', messageLines(GATEWAY_NOTIFICATION_PARAMS)),
    section('On an uplink', messageLines(HUB_CALLS, GATEWAY_CALLS)),
    section(
      'Error codes',
      Object.entries(ERROR_CODES).map(([reason, code]) => `${code} ${reason}`),
    ),
  ];
  await expect(report.join('\n')).toMatchFileSnapshot('surface.txt');
});
