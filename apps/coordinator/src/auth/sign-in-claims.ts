// Who a person is and what they may do, from the claims of providers that each spell them their own way.
import { fields, ROLES, type Role } from '#api';

export type Claims = Record<string, unknown>;

/** `path` is the claim's name, or a path such as `realm_access.roles`. A lone group may come without a list. */
export function groupsOf(claims: Claims, path: string): string[] {
  const claim =
    claims[path] ?? path.split('.').reduce((value: unknown, key) => (value as Claims | undefined)?.[key], claims);
  return [claim].flat().filter((group) => typeof group === 'string');
}

/** LDAP names are equal whatever their case, and the spaces between their parts. Other names are compared exactly. */
const comparable = (group: string): string =>
  /^(cn|ou|uid)\s*=.*,/i.test(group) ? group.toLowerCase().replace(/\s*(?<!\\)([,=])\s*/g, '$1') : group;

export function roleOf(groups: string[], granted: Record<Role, string[]>): Role | undefined {
  const held = new Set(groups.map(comparable));
  return ROLES.find((role) => granted[role].some((group) => held.has(comparable(group))));
}

/** Anyone can claim an address, so one that the provider doubts is no name. Some write the doubt as text. */
export function nameOf(claims: Claims): string | undefined {
  const isTrusted = String(claims.email_verified ?? true).toLowerCase() === 'true';
  const names = [claims.email, claims.preferred_username, claims.upn, claims.sub];
  return names.find(
    (name): name is string =>
      fields.name.safeParse(name).success && (isTrusted || name !== claims.email || name === claims.sub),
  );
}
