import type { MigrationInterface, QueryRunner } from 'typeorm';

/** When a coordinator could last hear the sites, and the times when none could that each run has been given back. */
export class Outages1700000000003 implements MigrationInterface {
  readonly name = 'Outages1700000000003';

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE listening (at timestamptz NOT NULL);
      INSERT INTO listening VALUES (now());
      ALTER TABLE runs ADD COLUMN outages jsonb NOT NULL DEFAULT '[]';
    `);
  }

  down(): Promise<void> {
    return Promise.reject(new Error("A run's history is never dropped."));
  }
}
