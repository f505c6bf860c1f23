import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { IsNull, MoreThan } from 'typeorm';
import type { IssuedToken, ListedToken, NewToken, Role, TokenView } from '#api';
import { isoOrNull } from '../database/columns.js';
import { Store, type Transaction } from '../database/store.js';
import { notFound, Refusal } from '../http/index.js';
import { newSecret, sha256 } from './secrets.js';
import { Token } from './token.entity.js';

const DAY_MS = 86_400_000;

export function tokenView({ id, name, role, isSession, createdAt, expiresAt, revokedAt }: Token): TokenView {
  return {
    id,
    name,
    role,
    isSession,
    createdAt: createdAt.toISOString(),
    expiresAt: isoOrNull(expiresAt),
    revokedAt: isoOrNull(revokedAt),
  };
}

const hasExpired = ({ expiresAt }: Token): boolean => expiresAt !== null && expiresAt <= new Date();

@Injectable()
export class TokensService {
  constructor(private readonly store: Store) {}

  async authenticate(secret: string): Promise<Token | undefined> {
    // The database judges the expiry, so a time that the driver cannot read lets nobody in.
    const live = { hash: sha256(secret), revokedAt: IsNull() };
    const token = await this.store.manager.findOneBy(Token, [
      { ...live, expiresAt: IsNull() },
      { ...live, expiresAt: MoreThan(new Date()) },
    ]);
    return token ?? undefined;
  }

  async list(): Promise<ListedToken[]> {
    const where = [{ isSession: false }, { revokedAt: IsNull(), expiresAt: MoreThan(new Date()) }];
    const tokens = await this.store.manager.find(Token, { where, order: { createdAt: 'ASC' } });
    const admins = tokens.filter((token) => token.role === 'admin' && !token.revokedAt && !hasExpired(token));
    return tokens.map((token) => ({ ...tokenView(token), isLastAdmin: admins.length === 1 && admins[0] === token }));
  }

  /** The audit log names a caller by the token's name, so only one live token has it. */
  create({ name, role, expiresInDays }: NewToken, actor: string, { replace = false } = {}): Promise<IssuedToken> {
    return this.store.transaction(async (tx) => {
      await tx.takeTurn('tokens');
      const namesake = await tx.manager.findOneBy(Token, { name, isSession: false, revokedAt: IsNull() });
      if (namesake && !replace && !hasExpired(namesake)) {
        throw new Refusal(
          409,
          'token-exists',
          `A token is already named "${name}". Revoke it, or choose another name.`,
        );
      }
      if (namesake) await this.end(tx, namesake, actor);

      const issued = await this.issue(tx, { name, role, isSession: false }, expiresInDays && expiresInDays * DAY_MS);
      const details = { name, role, expiresAt: issued.expiresAt };
      await tx.audit({ actor, action: 'token.created', subjects: { token: issued.id }, details });
      return issued;
    });
  }

  /** For a person whom the provider vouches for. The entry ties the name to the provider's lasting id. */
  startSession(
    person: { name: string; role: Role; issuer: string; subject: string },
    hours: number,
  ): Promise<IssuedToken> {
    return this.store.transaction(async (tx) => {
      const { name, role } = person;
      const issued = await this.issue(tx, { name, role, isSession: true }, (hours * DAY_MS) / 24);
      const details = { ...person, expiresAt: issued.expiresAt };
      await tx.audit({ actor: `person:${name}`, action: 'person.signed-in', subjects: { token: issued.id }, details });
      return issued;
    });
  }

  revoke(id: string, actor: string): Promise<TokenView> {
    return this.store.transaction(async (tx) => {
      await tx.takeTurn('tokens');
      const token = await tx.manager.findOneBy(Token, { id });
      if (!token) throw notFound('token', id);
      if (!token.revokedAt) await this.end(tx, token, actor);
      return tokenView(token);
    });
  }

  private async issue(
    tx: Transaction,
    holder: Pick<Token, 'name' | 'role' | 'isSession'>,
    lifeMs?: number,
  ): Promise<IssuedToken> {
    const [secret, createdAt] = [newSecret('trb'), new Date()];
    const expiresAt = lifeMs === undefined ? null : new Date(createdAt.getTime() + lifeMs);
    const token: Token = { id: randomUUID(), ...holder, hash: sha256(secret), createdAt, expiresAt, revokedAt: null };
    await tx.insert(Token, token);
    return { ...tokenView(token), token: secret };
  }

  private async end(tx: Transaction, token: Token, actor: string): Promise<void> {
    await tx.update(Token, token, { revokedAt: new Date() });
    await tx.audit({ actor, action: 'token.revoked', subjects: { token: token.id }, details: { name: token.name } });
  }
}
