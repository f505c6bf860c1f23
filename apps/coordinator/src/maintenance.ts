// What an operator does straight on the database, with or without a running coordinator.
import { fields } from '#api';
import { InputError } from '#common';
import { AuditService } from './audit/index.js';
import { TokensService } from './auth/tokens.service.js';
import type { Config } from './config.js';
import { openDatabase } from './database/migrate.js';
import { Store } from './database/store.js';
import { loadIdentity } from './identity/identity.js';

type Databases = Pick<Config, 'databaseUrl' | 'ownerDatabaseUrl'>;

export async function migrateDatabase({ databaseUrl, ownerDatabaseUrl }: Databases): Promise<void> {
  await (await openDatabase(databaseUrl, ownerDatabaseUrl)).destroy();
}

/** The first token, or a way back in. It revokes a live token of the same name. */
export async function issueAdminToken(
  config: Databases & Pick<Config, 'signingKeyFile'>,
  name: string,
): Promise<string> {
  if (!fields.name.safeParse(name).success) {
    throw new InputError('invalid-name', "A token's name has 1 to 200 characters, and no control characters.");
  }
  const database = await openDatabase(config.databaseUrl, config.ownerDatabaseUrl);
  try {
    const audit = new AuditService(database, await loadIdentity(database, config.signingKeyFile));
    const tokens = new TokensService(new Store(database, audit));
    return (await tokens.create({ name, role: 'admin' }, 'operator', { replace: true })).token;
  } finally {
    await database.destroy();
  }
}
