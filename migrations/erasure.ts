import type { MigrationInterface, QueryRunner } from 'typeorm';

/**
 * The application may not change plans, requests or results. This function, which runs as their owner, lets it do one
 * thing to them: empty them. Their hashes stay.
 */
export class Erasure1700000000006 implements MigrationInterface {
  readonly name = 'Erasure1700000000006';

  async up(runner: QueryRunner): Promise<void> {
    const [{ schema }] = (await runner.query('SELECT quote_ident(current_schema()) AS schema')) as { schema: string }[];
    await runner.query(`
      ALTER TABLE plan_versions ADD COLUMN erased_at timestamptz, ALTER COLUMN content DROP NOT NULL;
      ALTER TABLE requests ALTER COLUMN message DROP NOT NULL;
      ALTER TABLE results ALTER COLUMN aggregates DROP NOT NULL, ALTER COLUMN result DROP NOT NULL;

      CREATE FUNCTION erase_plan_version(erased uuid, bare_outline json) RETURNS void
      LANGUAGE plpgsql SECURITY DEFINER SET search_path = ${schema}, pg_temp AS $$
      DECLARE
        its_runs uuid[] := ARRAY(SELECT id FROM runs WHERE plan_version_id = erased);
      BEGIN
        UPDATE plan_versions SET content = NULL, outline = bare_outline, erased_at = now()
          WHERE id = erased AND erased_at IS NULL;
        UPDATE requests SET message = NULL WHERE run_id = ANY(its_runs);
        UPDATE exchanges SET reply = NULL, variable = NULL WHERE run_id = ANY(its_runs);
        UPDATE results SET aggregates = NULL, result = NULL WHERE run_id = ANY(its_runs);
      END $$;
      REVOKE ALL ON FUNCTION erase_plan_version FROM PUBLIC;
    `);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('What was erased cannot be brought back.'));
  }
}
