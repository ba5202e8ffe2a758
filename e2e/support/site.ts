import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { onTestFinished } from 'vitest';

/**
 * Someone else's web site, on an origin of its own, until the test ends. `routes` maps each path to
 * HTML, to `{body, headers}`, or to a function that returns either. With `tls` it is https.
 */
export async function startSite(routes, { tls } = {}) {
  const server = (tls ? createSecureServer(tls) : createServer()).on('request', async (request, response) => {
    const route = routes[new URL(request.url, 'http://site').pathname];
    const page = typeof route === 'function' ? await route(request) : route;
    const { body, headers } = typeof page === 'string' ? { body: page } : (page ?? {});
    response
      .writeHead(page ? 200 : 404, { 'content-type': 'text/html; charset=utf-8', ...headers })
      .end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
}
