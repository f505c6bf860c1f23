import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { createClient, ROLES } from '#api';
import { checkAccess } from '../../apps/coordinator/src/http/access.js';
import { deploy, refusal, useServers } from './support/deployment.js';

/**
 * The policy, written apart from the routes' own declarations. It speaks for every path, so a route added later is
 * held to it: only admins may change anything that is not named here.
 */
function rolesAllowed(method, url) {
  const reads = method === 'GET' || method === 'HEAD';
  const path = /^\/api\/v1(\/.*)/.exec(url)?.[1];
  // Outside the API there are only the dashboard's files, which hold no data.
  if (path === undefined) return reads ? 'anyone' : [];
  if (/^\/(health|ready|openapi\.json|enrolment\/(join|rotate))$/.test(path)) return 'anyone';
  if (/^\/sign-in/.test(path)) return 'anyone';
  if (/^\/link\//.test(path)) return 'sites';
  if (path === '/sign-out') return ROLES;
  if (/^\/tokens|\/erase$/.test(path)) return ['admin'];
  if (path.endsWith('/dictionary') && (!reads || path.startsWith('/datasets'))) return ['admin', 'analyst'];
  if (/^\/audit\/(?!checkpoint)/.test(path)) return ['admin', 'auditor'];
  if (/^\/sites\/:id\/(requests|replies|withdrawals|heartbeat)$/.test(path)) return ['admin', 'analyst'];
  if (reads) return ROLES;
  return /^\/(plans|runs|schedules)/.test(path) ? ['admin', 'analyst'] : ['admin'];
}

describe('access', () => {
  const servers = useServers();

  it('to every route of the running server is given to the right roles and to nobody else', async () => {
    const { coordinator, admin, url, sql } = await deploy(servers);
    const callers = { nobody: undefined, stranger: 'trb_unknown' };
    for (const role of ROLES) callers[role] = (await admin.createToken({ name: role, role })).token;
    const revoked = await admin.createToken({ name: 'revoked', role: 'admin' });
    await admin.revokeToken(revoked.id);
    callers.revoked = revoked.token;
    callers.expired = (await admin.createToken({ name: 'expired', role: 'admin', expiresInDays: 1 })).token;
    await sql(`UPDATE tokens SET expires_at = now() WHERE name = 'expired'`);

    const [found, expected] = [{}, {}];
    for (const { method, url: pattern } of coordinator.routes) {
      const allowed = rolesAllowed(method, pattern);
      const address = url + pattern.replace(':version', '1').replace(/:\w+/g, randomUUID()).replace('*', 'x');
      for (const [caller, token] of Object.entries(callers)) {
        const response = await fetch(address, { method, headers: token ? { authorization: `Bearer ${token}` } : {} });
        await response.arrayBuffer();
        const key = `${method} ${pattern} as ${caller}`;
        found[key] = [401, 403].includes(response.status) || response.status >= 500 ? response.status : 'let in';
        expected[key] =
          allowed === 'anyone' || allowed.includes(caller)
            ? 'let in'
            : ROLES.includes(caller) && allowed !== 'sites'
              ? 403
              : 401;
      }
    }
    expect(found).toEqual(expected);
    expect(found).toHaveProperty(['POST /api/v1/runs as auditor'], 403);
  });

  it('is refused even to an admin where a route names no role', async () => {
    const request = { routeOptions: { config: {} }, headers: { authorization: 'Bearer any' } };
    const tokens = { authenticate: async () => ({ name: 'root', role: 'admin' }) };
    expect(await refusal(checkAccess(request, tokens))).toBe('403 forbidden');
  });

  it('rests on tokens that are kept only as hashes, and that name their holder in the log', async () => {
    const { admin, url, everythingStored, logText, audited } = await deploy(servers, { logLevel: 'debug' });
    const { id, token } = await admin.createToken({ name: 'ada', role: 'analyst' });
    const ada = createClient({ url, token });
    await ada.startRun({ plan: 'relapse' });
    expect((await audited('run.started'))[0].actor).toBe('token:ada');
    expect((await everythingStored()) + logText() + JSON.stringify(await admin.listTokens())).not.toContain(
      token.slice(4),
    );

    expect(await refusal(admin.createToken({ name: 'ada', role: 'admin' }))).toBe('409 token-exists');
    await admin.revokeToken(id);
    await admin.createToken({ name: 'ada', role: 'auditor' });
    expect(await refusal(ada.whoAmI())).toBe('401 invalid-token');
  });
});
