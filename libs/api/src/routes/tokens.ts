import * as z from 'zod';
import { byId, id, name, time } from '../fields.js';
import { ADMINS, ROLES, type Route } from '../route.js';

const role = z.enum(ROLES);

const tokenSchema = z.object({
  id,
  name,
  role,
  isSession: z.boolean().describe("A person's sign-in, as against a token that an admin made."),
  createdAt: time,
  expiresAt: time.nullable(),
  revokedAt: time.nullable(),
});
export type TokenView = z.infer<typeof tokenSchema>;

const listedTokenSchema = tokenSchema.extend({
  isLastAdmin: z.boolean().describe('No other token or session that is live has the role `admin`.'),
});
export type ListedToken = z.infer<typeof listedTokenSchema>;

const newTokenSchema = z.strictObject({ name, role, expiresInDays: z.int().min(1).max(3650).optional() });
export type NewToken = z.infer<typeof newTokenSchema>;

const issuedTokenSchema = tokenSchema.extend({ token: z.string().describe('Shown once. Only its hash is kept.') });
export type IssuedToken = z.infer<typeof issuedTokenSchema>;

export const TOKEN_ROUTES = {
  whoAmI: { method: 'GET', path: '/me', access: ROLES, summary: 'The token in use', response: tokenSchema },
  getSignIn: {
    method: 'GET',
    path: '/sign-in',
    access: 'public',
    summary: 'Whether people can sign in through an OpenID Connect provider',
    response: z.object({ provider: z.string().nullable() }),
  },
  finishSignIn: {
    method: 'POST',
    path: '/sign-in',
    access: 'public',
    summary: 'Turn the answer that the provider sent the browser back with into a token for this session',
    body: z.strictObject({ query: z.string().max(8000), attempt: z.string().max(2000) }),
    response: issuedTokenSchema,
  },
  beginSignIn: {
    method: 'POST',
    path: '/sign-in/attempts',
    access: 'public',
    summary: 'Where to send the browser, and what it must keep until it is back',
    response: z.object({ url: z.string(), attempt: z.string() }),
  },
  signOut: { method: 'POST', path: '/sign-out', access: ROLES, summary: 'End the session in use', status: 204 },
  listTokens: {
    method: 'GET',
    path: '/tokens',
    access: ADMINS,
    summary: 'List tokens',
    response: z.array(listedTokenSchema),
  },
  createToken: {
    method: 'POST',
    path: '/tokens',
    access: ADMINS,
    summary: 'Make a token',
    body: newTokenSchema,
    status: 201,
    response: issuedTokenSchema,
  },
  revokeToken: {
    method: 'POST',
    path: '/tokens/:id/revoke',
    access: ADMINS,
    summary: 'Revoke a token',
    params: byId,
    response: tokenSchema,
  },
} as const satisfies Record<string, Route>;
