import type { MigrationInterface, QueryRunner } from 'typeorm';

/** What agents say of themselves. Until one does, `protocol` is what its release or its link proves that it reads. */
export class AgentStates1700000000004 implements MigrationInterface {
  readonly name = 'AgentStates1700000000004';

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE sites ADD COLUMN agent jsonb NOT NULL DEFAULT '{}';
      UPDATE sites SET protocol = CASE WHEN link = 'https' THEN 2 WHEN software LIKE '0.1.%' THEN 1 ELSE LEAST(protocol, 2) END;
    `);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Stored sites are never dropped.'));
  }
}
