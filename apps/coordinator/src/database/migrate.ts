import { MigrationExecutor, type DataSource, type EntityManager } from 'typeorm';
import { InputError, TributaryError } from '#common';
import { grantApplicationRole, MIGRATIONS } from '#migrations';
import { connect, unhurried } from './connect.js';

const INSUFFICIENT_PRIVILEGE = '42501';

async function roleOf(database: DataSource): Promise<string> {
  const [{ role }] = await database.query<{ role: string }[]>('SELECT current_user AS role');
  return role;
}

async function isUpToDate(manager: EntityManager): Promise<boolean> {
  const [{ found }] = await manager.query<{ found: boolean }[]>(
    `SELECT to_regclass('migrations') IS NOT NULL AS found`,
  );
  if (!found) return false;
  const applied = await manager.query<{ name: string }[]>('SELECT name FROM migrations');
  const unknown = applied.find(({ name }) => !MIGRATIONS.some((known) => known.name === name));
  if (unknown) {
    throw new TributaryError(
      'database-newer',
      `The database has the migration ${unknown.name}, from a newer Tributary or another program. Upgrade Tributary, or give it a database of its own.`,
    );
  }
  return applied.length === MIGRATIONS.length;
}

/** One that is already set up has proved that its encoding will do. */
async function assertUsable(database: DataSource): Promise<void> {
  const [{ encoding, readOnly, isNew }] = await database.query<
    { encoding: string; readOnly: string; isNew: boolean }[]
  >(
    `SELECT current_setting('server_encoding') AS encoding, current_setting('transaction_read_only') AS "readOnly",
       to_regclass('migrations') IS NULL AS "isNew"`,
  );
  if (readOnly === 'on') {
    throw new TributaryError(
      'database-unfit',
      "The database is read-only. Give the primary's address, not a standby's, and check default_transaction_read_only.",
    );
  }
  if (isNew && !['UTF8', 'SQL_ASCII'].includes(encoding)) {
    throw new TributaryError(
      'database-unfit',
      `The database's encoding is ${encoding}, which cannot hold every name. Make one with CREATE DATABASE … ENCODING 'UTF8' TEMPLATE template0. Nothing was changed.`,
    );
  }
}

/** One transaction under one lock, so that coordinators can start together and a crash leaves nothing half made. */
async function migrateAs(owner: DataSource, applicationRole?: string): Promise<void> {
  await assertUsable(owner);
  await owner.transaction((manager) =>
    unhurried(manager, async () => {
      await manager.query(`SELECT pg_advisory_xact_lock(hashtext('tributary-migrations'))`);
      if (!(await isUpToDate(manager)))
        await new MigrationExecutor(owner, manager.queryRunner).executePendingMigrations();
      if (applicationRole !== undefined) await grantApplicationRole(manager, applicationRole);
    }),
  );
}

async function migrate(database: DataSource, ownerUrl?: string): Promise<void> {
  if (ownerUrl === undefined) return migrateAs(database);
  const owner = await connect(ownerUrl);
  try {
    const role = await roleOf(database);
    await migrateAs(owner, role === (await roleOf(owner)) ? undefined : role);
  } finally {
    await owner.destroy();
  }
  if (!(await isUpToDate(database.manager))) {
    throw new InputError('invalid-config', "The owner's URL and the application's must name the same database.");
  }
}

/** Connects as the application, with the schema brought up to date. */
export async function openDatabase(url: string, ownerUrl?: string): Promise<DataSource> {
  const database = await connect(url);
  try {
    await migrate(database, ownerUrl);
    return database;
  } catch (error) {
    await database.destroy();
    const { code, message } = error as NodeJS.ErrnoException;
    if (error instanceof TributaryError || code === undefined) throw error;
    const remedy =
      code === INSUFFICIENT_PRIVILEGE
        ? 'Run "tributary migrate" with TRIBUTARY_OWNER_DATABASE_URL set to the role that owns the database.'
        : 'Nothing was changed. Tributary needs a database of its own.';
    throw new TributaryError('migration-failed', `Cannot set up the database: ${message}. ${remedy}`);
  }
}
