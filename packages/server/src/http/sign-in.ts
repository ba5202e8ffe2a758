import { AdminError, parseInput, unwrap, type Person, type SignIns } from '@gattway/accounts';
import * as field from '@gattway/accounts/fields';
import { parseOrigin } from '@gattway/accounts/notation';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import * as v from 'valibot';
import type { Clients } from '../clients.ts';
import { refuseGuess, type AdminFor, type Authenticate, type Guard } from './callers.ts';

const PATH = '/v1/sign-in';
const PROOF_HEADER = 'gattway-proof';
/** The most that browsers allow. The store decides when a sign-in ends. */
const COOKIE_SECONDS = 400 * 86_400;
const OWN_LINK_TTL = '10m';

const startSchema = v.strictObject({ secret: field.text(256) });

/**
 * A request with a proof is the console's. Any other is left to `otherwise`: a cookie alone counts for
 * nothing.
 */
export function authenticateBySignIn(
  signIns: SignIns,
  clients: Clients,
  otherwise: Authenticate,
): Authenticate {
  return async (request) => {
    const proof = proofOf(request);
    if (!proof) return otherwise(request);
    const cookies = request.headers.cookie?.match(/(?<=\bgattway\d*=)[0-9a-f]{64}/g) ?? [];
    const person = await signIns.identify(proof, cookies);
    if (!person) throw refuseGuess(clients, request, 'The sign-in has ended. Ask for a new sign-in URL.');
    if ((request.headers.origin ?? person.origin) !== person.origin) {
      throw new AdminError('Forbidden', 'The sign-in belongs to a page of another origin.');
    }
    return { role: person.role, tenant: person.tenant, person };
  };
}

/** Serves what a browser needs to start, read and end its sign-in. */
export function serveSignIn(
  app: FastifyInstance,
  signIns: SignIns,
  adminFor: AdminFor,
  guard: Guard,
  clients: Clients,
): void {
  async function signedIn(request: FastifyRequest): Promise<Person> {
    const { person } = await guard.admit(request, ['operator', 'admin', 'member']);
    if (!person) throw new AdminError('Forbidden', 'This needs a sign-in, not a key.');
    return person;
  }

  // Another origin cannot post JSON without a preflight, which is never allowed.
  app.post(PATH, async (request, reply) => {
    const { secret } = parseInput(startSchema, request.body ?? {});
    const origin = parseOrigin(request.headers.origin ?? `${request.protocol}://${request.host}`);
    if (!origin) throw new AdminError('Forbidden', 'A page without an origin cannot sign in.');
    const secrets = await signIns.start(unwrap(secret), origin);
    if (!secrets) throw refuseGuess(clients, request, 'This URL has been used, replaced or has expired.');
    reply.header('set-cookie', cookie(origin, secrets.cookie, COOKIE_SECONDS));
    return reply.code(201).send({ proof: secrets.proof });
  });

  app.get(PATH, async (request) => ({
    ...(await signedIn(request)),
    signIn: undefined,
    publicUrl: await signIns.publicUrl(),
  }));

  app.delete(PATH, async (request, reply) => {
    const { origin } = await signedIn(request);
    await signIns.end(proofOf(request));
    return reply
      .header('set-cookie', cookie(origin, '', 0))
      .code(204)
      .send();
  });

  app.post(`${PATH}/link`, async (request, reply) => {
    const person = await signedIn(request);
    const { id, role } = person;
    const { members } = adminFor({ role, person });
    const ttl = OWN_LINK_TTL;
    return reply
      .code(201)
      .send(await (role === 'operator' ? members.operatorLink({ ttl }) : members.newLink({ id, ttl }, id)));
  });
}

function proofOf({ headers }: FastifyRequest): string {
  return String(headers[PROOF_HEADER] ?? '');
}

/** Named by the port, so that two servers on a host keep one each. Without a Path it goes only to the API. */
function cookie(origin: string, value: string, seconds: number): string {
  const { port, protocol } = new URL(origin);
  const secure = protocol === 'https:' ? '; Secure' : '';
  return `gattway${port}=${value}; Max-Age=${seconds}; HttpOnly; SameSite=Strict${secure}`;
}
