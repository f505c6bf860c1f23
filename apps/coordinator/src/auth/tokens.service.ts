import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import type { IssuedToken, NewToken, TokenView } from '#api';
import { isoOrNull } from '../database/columns.js';
import { Store, type Transaction } from '../database/store.js';
import { notFound, Refusal } from '../http/index.js';
import { newSecret, sha256 } from './secrets.js';
import { Token } from './token.entity.js';

const DAY_MS = 86_400_000;

export function tokenView({ id, name, role, createdAt, expiresAt, revokedAt }: Token): TokenView {
  return {
    id,
    name,
    role,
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
    const token = await this.store.manager.findOneBy(Token, { hash: sha256(secret), revokedAt: IsNull() });
    return token && !hasExpired(token) ? token : undefined;
  }

  async list(): Promise<TokenView[]> {
    return (await this.store.manager.find(Token, { order: { createdAt: 'ASC' } })).map(tokenView);
  }

  /** The audit log names a caller by the token's name, so only one live token has it. */
  create({ name, role, expiresInDays }: NewToken, actor: string, { replace = false } = {}): Promise<IssuedToken> {
    return this.store.transaction(async (tx) => {
      await tx.takeTurn('tokens');
      const namesake = await tx.manager.findOneBy(Token, { name, revokedAt: IsNull() });
      if (namesake && !replace && !hasExpired(namesake)) {
        throw new Refusal(
          409,
          'token-exists',
          `A token is already named "${name}". Revoke it, or choose another name.`,
        );
      }
      if (namesake) await this.end(tx, namesake, actor);

      const secret = newSecret('trb');
      const createdAt = new Date();
      const expiresAt = expiresInDays === undefined ? null : new Date(createdAt.getTime() + expiresInDays * DAY_MS);
      const token: Token = {
        id: randomUUID(),
        name,
        role,
        hash: sha256(secret),
        createdAt,
        expiresAt,
        revokedAt: null,
      };
      await tx.insert(Token, token);
      await tx.audit({
        actor,
        action: 'token.created',
        subjects: { token: token.id },
        details: { name, role, expiresAt },
      });
      return { ...tokenView(token), token: secret };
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

  private async end(tx: Transaction, token: Token, actor: string): Promise<void> {
    await tx.update(Token, token, { revokedAt: new Date() });
    await tx.audit({ actor, action: 'token.revoked', subjects: { token: token.id }, details: { name: token.name } });
  }
}
