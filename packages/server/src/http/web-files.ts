import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { extname, join, relative, sep } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyInstance, FastifyRequest } from 'fastify';

const POLYFILL = '/gattway.js';

const CONTENT_TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.json': 'application/json',
  '.map': 'application/json',
  '.webmanifest': 'application/manifest+json',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.ico': 'image/x-icon',
  '.woff2': 'font/woff2',
  '.zip': 'application/zip',
};

interface Content {
  plain: Buffer;
  gzipped: Buffer;
  etag: string;
}

/** Serves the files that are under `webRoot` now. A request only picks from that list, and names no path. */
export async function serveWebFiles(app: FastifyInstance, webRoot: string): Promise<void> {
  const files = await listFiles(webRoot);
  const contents = new Map<string, Promise<Content>>();

  function contentOf(file: string): Promise<Content> {
    let content = contents.get(file);
    if (!content) {
      contents.set(file, (content = load(file)));
      content.catch(() => contents.delete(file));
    }
    return content;
  }

  app.get<{ Params: { '*': string } }>('/*', async (request, reply) => {
    const path = `/${request.params['*']}`;
    const file = files.get(path.endsWith('/') ? `${path}index.html` : path);
    if (!file) {
      if (!files.has(`${path}/index.html`)) return reply.callNotFound();
      // Relative, so that it holds behind a proxy that adds a prefix.
      return reply.redirect(`./${encodeURIComponent(path.slice(path.lastIndexOf('/') + 1))}/`, 308);
    }

    const { plain, gzipped, etag } = await contentOf(file);
    reply.headers({ etag, 'cache-control': 'no-cache', vary: 'Accept-Encoding' });
    if (path.startsWith(POLYFILL)) {
      reply.headers({ 'access-control-allow-origin': '*', 'cross-origin-resource-policy': 'cross-origin' });
    } else {
      reply.headers({ 'content-security-policy': pagePolicy(request), 'referrer-policy': 'no-referrer' });
    }
    if (request.headers['if-none-match']?.includes(etag)) return reply.code(304).send();

    reply.type(CONTENT_TYPES[extname(file)] ?? 'application/octet-stream');
    const acceptsGzip = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(
      request.headers['accept-encoding'] ?? '',
    );
    if (!acceptsGzip || gzipped.length >= plain.length) return reply.send(plain);
    return reply.header('content-encoding', 'gzip').send(gzipped);
  });
}

async function listFiles(webRoot: string): Promise<Map<string, string>> {
  const entries = await readdir(webRoot, { recursive: true, withFileTypes: true }).catch((cause: Error) => {
    throw new Error(`Cannot read the web files: ${cause.message}`, { cause });
  });
  const files = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  return new Map(files.map((file) => [`/${relative(webRoot, file).split(sep).join('/')}`, file]));
}

async function load(file: string): Promise<Content> {
  const plain = await readFile(file);
  const digest = createHash('sha256').update(plain).digest('base64url').slice(0, 22);
  return { plain, gzipped: await promisify(gzip)(plain, { level: 9 }), etag: `W/"${digest}"` };
}

function pagePolicy({ host }: FastifyRequest): string {
  // Not every browser counts a WebSocket as 'self'.
  const sockets = /^[\w.-]+(:\d+)?$/.test(host) ? ` ws://${host} wss://${host}` : '';
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' data:",
    "font-src 'self'",
    "manifest-src 'self'",
    `connect-src 'self'${sockets}`,
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
  ].join('; ');
}
