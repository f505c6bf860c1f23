import * as z from 'zod';
import { byId, id, name, time } from '../fields.js';
import { ADMINS, ROLES, type Route } from '../route.js';

const role = z.enum(ROLES);

const tokenSchema = z.object({
  id,
  name,
  role,
  createdAt: time,
  expiresAt: time.nullable(),
  revokedAt: time.nullable(),
});
export type TokenView = z.infer<typeof tokenSchema>;

const newTokenSchema = z.strictObject({ name, role, expiresInDays: z.int().min(1).max(3650).optional() });
export type NewToken = z.infer<typeof newTokenSchema>;

const issuedTokenSchema = tokenSchema.extend({ token: z.string().describe('Shown once. Only its hash is kept.') });
export type IssuedToken = z.infer<typeof issuedTokenSchema>;

export const TOKEN_ROUTES = {
  whoAmI: { method: 'GET', path: '/me', access: ROLES, summary: 'The token in use', response: tokenSchema },
  listTokens: {
    method: 'GET',
    path: '/tokens',
    access: ADMINS,
    summary: 'List tokens',
    response: z.array(tokenSchema),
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
