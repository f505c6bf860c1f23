import type { MigrationInterface, QueryRunner } from 'typeorm';

/** Sites that poll over HTTPS and publish dictionaries, and people who sign in. */
export class LinksAndSessions1700000000002 implements MigrationInterface {
  readonly name = 'LinksAndSessions1700000000002';

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE sites
        ADD COLUMN link text,
        ADD COLUMN protocol integer NOT NULL DEFAULT 1,
        ADD COLUMN problem text,
        ADD COLUMN dictionary json,
        ADD COLUMN dictionary_at timestamptz,
        ADD COLUMN has_dictionary boolean NOT NULL DEFAULT false;
      UPDATE sites SET link = 'redis' WHERE transport = 'queue' AND joined_at IS NOT NULL;

      -- One person may be signed in several times.
      ALTER TABLE tokens ADD COLUMN is_session boolean NOT NULL DEFAULT false;
      DROP INDEX tokens_name;
      CREATE UNIQUE INDEX tokens_name ON tokens (name) WHERE revoked_at IS NULL AND NOT is_session;

      CREATE INDEX run_studies_withdrawn ON run_studies (site_id) WHERE status = 'missing';
    `);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Stored sites are never dropped.'));
  }
}
