import { applyDecorators, createParamDecorator, HttpCode, RequestMapping, RequestMethod } from '@nestjs/common';
import { RouteConfig } from '@nestjs/platform-fastify';
import type { FastifyRequest } from 'fastify';
import { API_PREFIX, type Access, type Route } from '#api';
import type { Token } from '../auth/token.entity.js';
import type { ProvenSite } from '../sites/site-proofs.js';
import { checked } from './refusal.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    access?: Access;
    route?: Route;
  }
  interface FastifyRequest {
    token?: Token;
    site?: ProvenSite;
  }
}

/** Binds a handler to a route of the API: its method, path, roles, validation and OpenAPI entry. */
export function Endpoint(route: Route): MethodDecorator {
  return applyDecorators(
    RequestMapping({ method: RequestMethod[route.method], path: API_PREFIX + route.path }),
    HttpCode(route.status ?? 200),
    RouteConfig({ access: route.access, route }),
  );
}

/** Who may call a handler outside the API. One with neither this nor `Endpoint` is refused to everyone. */
export const Allow = (access: Access): MethodDecorator => RouteConfig({ access });

/** The checked `params`, `query` and `body` of an `Endpoint`. */
export const Input = createParamDecorator((_data, context) => {
  const request = context.switchToHttp().getRequest<FastifyRequest>();
  const { route } = request.routeOptions.config;
  return {
    params: route?.params && checked(route.params, request.params, 'path'),
    query: route?.query && checked(route.query, request.query, 'query'),
    body: route?.body && checked(route.body, request.body, 'body'),
  };
});

/** The caller's token. */
export const Caller = createParamDecorator(
  (_data, context) => context.switchToHttp().getRequest<FastifyRequest>().token,
);

/** The site that proved its key. */
export const CallingSite = createParamDecorator(
  (_data, context) => context.switchToHttp().getRequest<FastifyRequest>().site,
);

export const actorOf = (token?: Token): string =>
  token ? `${token.isSession ? 'person' : 'token'}:${token.name}` : 'anonymous';

/** The caller as the audit log names them. */
export const Actor = createParamDecorator((_data, context) =>
  actorOf(context.switchToHttp().getRequest<FastifyRequest>().token),
);
