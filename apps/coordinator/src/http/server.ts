import rateLimit from '@fastify/rate-limit';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import type { FastifyReply } from 'fastify';
import { API_PREFIX } from '#api';
import { InputError, TributaryError } from '#common';
import { MAX_MESSAGE_BYTES } from '#protocol';
import { TokensService } from '../auth/tokens.service.js';
import type { Config } from '../config.js';
import { Log } from '../logging/log.js';
import { Metrics } from '../operations/metrics.js';
import { SiteProofs } from '../sites/site-proofs.js';
import { checkAccess } from './access.js';
import { actorOf } from './decorators.js';
import { ErrorFilter } from './error.filter.js';
import { Refusal } from './refusal.js';
import { RouteTable } from './route-table.js';

const SMALL_BODY_BYTES = 64 * 1024;
const PROBES = [`${API_PREFIX}/health`, `${API_PREFIX}/ready`];

/** Some proxies write the client's port into X-Forwarded-For, and that changes with every connection. */
const withoutPort = (address: string): string =>
  /^\[(.+)\](?::\d+)?$/.exec(address)?.[1] ?? /^([\d.]+):\d+$/.exec(address)?.[1] ?? address;

export function createAdapter({ tls, trustProxy }: Config): FastifyAdapter {
  const options = {
    bodyLimit: SMALL_BODY_BYTES,
    requestTimeout: 120_000,
    trustProxy: trustProxy.length > 0 && trustProxy,
    // A study may be called __proto__. Bodies are only ever read through a schema, never merged into an object.
    onProtoPoisoning: 'ignore',
    onConstructorPoisoning: 'ignore',
    // Requests that are already on their way still get a real answer.
    return503OnClosing: false,
    frameworkErrors(_error: Error, _request: unknown, reply: FastifyReply): void {
      void reply.status(400).send({ error: { code: 'invalid-request', message: 'The path is not a valid URL.' } });
    },
    skipMiddie: true,
    multipart: false,
    ...(tls && { https: tls }),
  } as const;
  try {
    return new FastifyAdapter(options);
  } catch (error) {
    if (!tls) throw error;
    throw new InputError('invalid-config', `The TLS certificate and key cannot be used: ${(error as Error).message}`);
  }
}

/** Limits, access control, logging and errors, for every route. */
export async function configureServer(app: NestFastifyApplication, config: Config): Promise<void> {
  const server = app.getHttpAdapter().getInstance();
  const [log, metrics, tokens, table] = [app.get(Log), app.get(Metrics), app.get(TokensService), app.get(RouteTable)];

  server.addHook('onRoute', (options) => {
    const { access, route } = options.config ?? {};
    if (route?.largeBody) options.bodyLimit = MAX_MESSAGE_BYTES;
    for (const method of [options.method].flat()) table.routes.push({ method, url: options.url, access, route });
  });
  const proofs = app.get(SiteProofs);
  if (config.rateLimit > 0) {
    // Sites often share a hospital's one outward address, so a site that has proved its key is counted by itself.
    await server.register(rateLimit, {
      global: false,
      keyGenerator: ({ headers, ip }) => proofs.recall(headers.authorization)?.id ?? withoutPort(ip),
      max: ({ headers }) => (proofs.recall(headers.authorization) ? config.siteRateLimit : config.rateLimit),
      timeWindow: 60_000,
      allowList: (request) => PROBES.includes(request.routeOptions.url ?? ''),
      errorResponseBuilder: (_request, { max, after }) =>
        new Refusal(429, 'rate-limited', `More than ${max} requests in a minute. Try again in ${after}.`),
    });
    // As a hook of the whole server, it counts requests for unknown routes too.
    server.addHook('onRequest', server.rateLimit());
  }

  server.addHook('preParsing', async (request, reply) => {
    reply.header('x-content-type-options', 'nosniff');
    if (request.routeOptions.config.route) reply.header('cache-control', 'no-store');
    await checkAccess(request, tokens, proofs);
  });
  // Only the route's pattern is logged: a query or a body may hold anything.
  server.addHook(
    'onResponse',
    async ({ method, routeOptions, ip, token, site }, { statusCode: status, elapsedTime }) => {
      const route = routeOptions.url ?? 'unknown';
      metrics.requests.observe({ method, route, status }, elapsedTime / 1000);
      const fields = {
        method,
        route,
        status,
        ms: Math.round(elapsedTime),
        ip,
        actor: site ? `site:${site.id}` : actorOf(token),
      };
      log[PROBES.includes(route) || (site && status < 400) ? 'debug' : 'info'](fields, 'request');
    },
  );
  app.useGlobalFilters(new ErrorFilter(log));
}

/** Returns the address at which this machine reaches the server. */
export async function listen(app: NestFastifyApplication, { host, port, tls }: Config): Promise<string> {
  try {
    await app.listen(port, host);
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    const cause = code === 'EADDRINUSE' ? 'another program uses that port' : code;
    throw new TributaryError(
      'cannot-listen',
      `Cannot listen on ${host}, port ${port}: ${cause}. Change --host or --port.`,
    );
  }
  const bound = (app.getHttpServer().address() as { port: number }).port;
  const name = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host.includes(':') ? `[${host}]` : host;
  return `${tls ? 'https' : 'http'}://${name}:${bound}`;
}
