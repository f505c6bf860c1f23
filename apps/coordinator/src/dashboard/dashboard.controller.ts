import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Controller, Get, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { PACKAGE_ROOT } from '#common';
import { Allow } from '../http/index.js';

const FOLDER = join(PACKAGE_ROOT, 'dist/apps/dashboard');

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

async function sendFile(reply: FastifyReply, file: string, type: string): Promise<void> {
  const content = await readFile(join(FOLDER, file));
  const etag = `"${createHash('sha256').update(content).digest('base64url')}"`;
  reply.headers({
    etag,
    'cache-control': 'no-cache',
    'content-security-policy': POLICY,
    'referrer-policy': 'no-referrer',
  });
  if (reply.request.headers['if-none-match'] === etag) await reply.status(304).send();
  else await reply.type(`${type}; charset=utf-8`).send(content);
}

/** The dashboard's four files. They hold no data, so they need no token. */
@Controller()
export class DashboardController {
  @Allow('public')
  @Get('/')
  page(@Res() reply: FastifyReply): Promise<void> {
    return sendFile(reply, 'index.html', 'text/html');
  }

  @Allow('public')
  @Get('/dashboard.js')
  script(@Res() reply: FastifyReply): Promise<void> {
    return sendFile(reply, 'dashboard.js', 'text/javascript');
  }

  @Allow('public')
  @Get('/dashboard.css')
  styles(@Res() reply: FastifyReply): Promise<void> {
    return sendFile(reply, 'dashboard.css', 'text/css');
  }

  @Allow('public')
  @Get('/icon.svg')
  icon(@Res() reply: FastifyReply): Promise<void> {
    return sendFile(reply, 'icon.svg', 'image/svg+xml');
  }
}
