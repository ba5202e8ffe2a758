// Exits with 0 if the container's server answers and, on a gateway, its radio is ready.
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { json } from 'node:stream/consumers';

const { GATTWAY_HOST: bound, GATTWAY_PORT: port, GATTWAY_TLS_CERT: certificate } = process.env;
const host = !bound || ['0.0.0.0', '::'].includes(bound) ? '127.0.0.1' : bound;

try {
  // The certificate is for the server's public name, not for the address that is asked here.
  const options = { host, port: port || 8790, path: '/healthz', rejectUnauthorized: false };
  const request = (certificate ? https : http).get({ ...options, signal: AbortSignal.timeout(5000) });
  const [response] = await once(request, 'response');
  const health = await json(response);
  console.log(JSON.stringify(health));
  process.exitCode = health.status === 'ok' && (health.hub || health.radio === 'ready') ? 0 : 1;
} catch (error) {
  console.log(error.message);
  process.exitCode = 1;
}
