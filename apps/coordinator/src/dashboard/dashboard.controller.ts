import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Controller, Get, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { PACKAGE_ROOT } from '#common';
import { Allow } from '../http/index.js';

const FOLDER = join(PACKAGE_ROOT, 'dist/apps/dashboard');

const FILES: Record<string, { name: string; type: string }> = {
  '/': { name: 'index.html', type: 'text/html' },
  '/dashboard.js': { name: 'dashboard.js', type: 'text/javascript' },
  '/dashboard.css': { name: 'dashboard.css', type: 'text/css' },
  '/icon.svg': { name: 'icon.svg', type: 'image/svg+xml' },
};

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // With no policy allowed, the browser turns no string into markup.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

/** The dashboard's files. They hold no data, so they need no token. */
@Controller()
export class DashboardController {
  @Allow('public')
  @Get(Object.keys(FILES))
  async file(@Res() reply: FastifyReply): Promise<void> {
    const { routeOptions, headers } = reply.request;
    const { name, type } = FILES[routeOptions.url ?? '/'];
    const content = await readFile(join(FOLDER, name));
    const etag = `"${createHash('sha256').update(content).digest('base64url')}"`;
    reply.headers({
      etag,
      'cache-control': 'no-cache',
      'content-security-policy': POLICY,
      'referrer-policy': 'no-referrer',
    });
    if (headers['if-none-match'] === etag) await reply.status(304).send();
    else await reply.type(`${type}; charset=utf-8`).send(content);
  }
}
