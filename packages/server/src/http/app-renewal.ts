import { AdminError, type Admin } from '@gattway/accounts';
import type { FastifyInstance } from 'fastify';
import type { Clients } from '../clients.ts';
import { refuseGuess, type Guard } from './callers.ts';

const PATH = '/v1/app-token';

/** The one route that pages of other origins may call. It reads no cookie: the app's token is the credential. */
export function serveAppRenewal(
  app: FastifyInstance,
  apps: Admin['apps'],
  guard: Guard,
  clients: Clients,
): void {
  app.options(PATH, (_, reply) =>
    reply
      .headers({ 'access-control-allow-origin': '*', 'access-control-allow-headers': 'authorization' })
      .code(204)
      .send(),
  );

  app.post(PATH, async (request, reply) => {
    reply.header('access-control-allow-origin', '*');
    const { authorization = '', origin = '' } = request.headers;
    // Apps have a budget of their own, so that one of them cannot lock its members out of the console.
    const admit = (tenant: string): void => guard.budgets.spend({ role: 'app', tenant }, 'writing');
    const token = await apps
      .renew(authorization.replace(/^Bearer\s+/i, ''), origin, admit)
      .catch((error: unknown) => {
        const isGuess = error instanceof AdminError && error.reason === 'Unauthorized';
        throw isGuess ? refuseGuess(clients, request, error.message) : error;
      });
    return reply.code(201).send({ token });
  });
}
