import { toJsonSchema, type JsonSchema } from '@valibot/to-json-schema';
import * as v from 'valibot';
import { hasBody, successStatus, type Route } from './route.ts';

const ERROR: JsonSchema = {
  type: 'object',
  required: ['error'],
  properties: {
    error: {
      type: 'object',
      required: ['reason', 'message'],
      properties: { reason: { type: 'string' }, message: { type: 'string' } },
    },
  },
};

const RETRY_AFTER = {
  'Retry-After': { description: 'With status 429: the seconds to wait.', schema: { type: 'integer' } },
};
const NEXT_PAGE = {
  Link: { description: 'When the page is full: the next one, as rel="next".', schema: { type: 'string' } },
};

export function describeApi(routes: Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    (paths[route.path.replace(/:(\w+)/g, '{$1}')] ??= {})[route.method.toLowerCase()] = describeRoute(route);
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Gattway admin API', version: '1' },
    // Relative to the document, so that it holds behind a proxy that adds a path.
    servers: [{ url: '..' }],
    security: [{ key: [] }],
    paths,
    components: {
      securitySchemes: {
        key: { type: 'http', scheme: 'bearer', description: "An operator's key, or a tenant's API key." },
      },
      responses: { Error: { description: 'Refused or failed', headers: RETRY_AFTER, content: json(ERROR) } },
    },
  };
}

function describeRoute(route: Route): object {
  const { properties = {}, required: declared = [] } = convert(route.input);
  const names = Object.keys(properties);
  const inPath = names.filter((name) => route.path.split('/').includes(`:${name}`));
  const others = names.filter((name) => !inPath.includes(name));
  // A tenant's key implies its tenant.
  const required = others.filter(
    (name) => declared.includes(name) && !(name === 'tenant' && route.roles.includes('backend')),
  );
  const parameter = (name: string): object =>
    inPath.includes(name)
      ? { name, in: 'path', required: true, schema: properties[name] }
      : { name, in: 'query', required: required.includes(name), schema: properties[name] };
  const body = {
    type: 'object',
    properties: Object.fromEntries(others.map((name) => [name, properties[name]])),
    required,
    additionalProperties: false,
  };
  return {
    operationId: route.id,
    summary: route.summary,
    description: `Roles: ${route.roles.join(', ')}.`,
    parameters: (hasBody(route) ? inPath : names).map(parameter),
    requestBody: hasBody(route) ? { required: required.length > 0, content: json(body) } : undefined,
    responses: {
      [successStatus(route)]: {
        description: 'Done',
        headers: route.cursor && NEXT_PAGE,
        content: route.result && json(convert(route.result)),
      },
      default: { $ref: '#/components/responses/Error' },
    },
  };
}

/** Checks that JSON Schema cannot express, such as how an address is spelt, are left out. */
function convert(schema: v.GenericSchema): JsonSchema {
  const options = { target: 'draft-2020-12', typeMode: 'input', errorMode: 'ignore' } as const;
  const { $schema, ...converted } = toJsonSchema(schema, options);
  return converted;
}

function json(schema: object): object {
  return { 'application/json': { schema } };
}
