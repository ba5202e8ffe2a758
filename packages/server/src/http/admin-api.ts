import { AdminError, parseInput } from '@gattway/accounts';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { AdminFor, Caller, Guard } from './callers.ts';
import { sendListing } from './listings.ts';
import { budgetOf, hasBody, successStatus, type Route } from './route.ts';

type Input = Record<string, unknown>;

/** Serves admin operations over HTTP, and their OpenAPI document. */
export function serveAdminApi(app: FastifyInstance, adminFor: AdminFor, guard: Guard, routes: Route[]): void {
  app.decorateRequest('caller', null);
  for (const route of routes) {
    app.route({
      method: route.method,
      url: route.path,
      onRequest: async (request) =>
        request.setDecorator('caller', await guard.admit(request, route.roles, budgetOf(route))),
      handler: async (request, reply) => {
        const caller = request.getDecorator<Caller>('caller');
        const admin = adminFor(caller);
        if (caller.tenant !== undefined) await admin.tenants.checkActive(caller.tenant);
        const input = confine(inputOf(route, request), caller);
        const run = (fields: Input): Promise<unknown> => route.run(admin, fields, caller);
        if (route.cursor) {
          const { limit } = parseInput(route.input, input) as { limit?: number };
          const listing = { cursor: route.cursor, limit, read: (page: Input) => run({ ...input, ...page }) };
          await guard.budgets.payForListing(caller, limit, () => sendListing(listing, reply));
          return reply;
        }
        const result = await run(input);
        return reply.code(successStatus(route)).send(result);
      },
    });
  }

  let document: Promise<object> | undefined;
  app.get('/v1/openapi.json', async (_, reply) => {
    reply.header('access-control-allow-origin', '*');
    return (document ??= import('./openapi.ts').then(({ describeApi }) => describeApi(routes)));
  });
}

function inputOf(route: Route, { params, query, body = {} }: FastifyRequest): Input {
  if (!hasBody(route)) return { ...(query as Input), ...(params as Input) };
  // A limit that was put in the query and then ignored would quietly give a wider token.
  if (Object.keys(query as Input).length > 0) {
    throw new AdminError('Invalid', 'This takes its fields in a JSON body, not in the query.');
  }
  if (typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw new AdminError('Invalid', 'The body must be a JSON object.');
  }
  return { ...body, ...(params as Input) };
}

/** The one place where tenants are kept apart. The refusal does not tell whether the other tenant exists. */
function confine(input: Input, { tenant }: Caller): Input {
  if (tenant === undefined) return input;
  if (input.tenant !== undefined && input.tenant !== tenant) {
    throw new AdminError('Forbidden', `The caller may act only for the tenant "${tenant}".`);
  }
  return { ...input, tenant };
}
