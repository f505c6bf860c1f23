import type { FastifyRequest } from 'fastify';
import type { TokensService } from '../auth/tokens.service.js';
import type { SiteProofs } from '../sites/site-proofs.js';
import { Refusal } from './refusal.js';

/**
 * Lets a request through only if its route names the caller's role. It runs for every route, however that was added,
 * and before the body is read.
 */
export async function checkAccess(request: FastifyRequest, tokens: TokensService, sites: SiteProofs): Promise<void> {
  const { access = [] } = request.routeOptions.config;
  if (request.is404 || access === 'public') return;

  if (access === 'site') return void (request.site = await sites.check(request.headers.authorization));
  const secret = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  if (secret === undefined) {
    throw new Refusal(401, 'no-token', 'This needs a token, sent as "Authorization: Bearer TOKEN".');
  }
  const token = await tokens.authenticate(secret);
  if (!token)
    throw new Refusal(401, 'invalid-token', 'The token is unknown, expired or revoked. Ask an admin for one.');
  request.token = token;
  if (!access.includes(token.role)) {
    const needed = access.length > 0 ? `needs the role ${access.join(' or ')}` : 'is open to no role';
    throw new Refusal(
      403,
      'forbidden',
      `This ${needed}, and ${token.isSession ? '' : 'the token '}"${token.name}" has the role ${token.role}.`,
    );
  }
}
