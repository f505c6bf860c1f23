import type { MigrationInterface, QueryRunner } from 'typeorm';

/** A run may ask a study several times, and may have no internal data. All that is stored so far is a first round. */
export class Rounds1700000000005 implements MigrationInterface {
  readonly name = 'Rounds1700000000005';

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE runs
        ADD COLUMN round integer NOT NULL DEFAULT 1,
        ADD COLUMN rounds integer NOT NULL DEFAULT 1,
        ADD COLUMN round_seconds double precision NOT NULL DEFAULT 0;

      ALTER TABLE requests ADD COLUMN round integer NOT NULL DEFAULT 1, DROP CONSTRAINT requests_run_id_study_fkey;

      ALTER TABLE run_studies RENAME TO exchanges;
      ALTER INDEX run_studies_pending RENAME TO exchanges_pending;
      ALTER INDEX run_studies_withdrawn RENAME TO exchanges_withdrawn;
      ALTER TABLE exchanges
        ADD COLUMN round integer NOT NULL DEFAULT 1,
        DROP CONSTRAINT run_studies_pkey,
        ADD PRIMARY KEY (run_id, round, study);
      ALTER TABLE requests ADD FOREIGN KEY (run_id, round, study) REFERENCES exchanges;

      ALTER TABLE results ALTER COLUMN data_hash DROP NOT NULL;
    `);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Stored runs are never dropped.'));
  }
}
