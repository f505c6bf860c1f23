import type { MigrationInterface, QueryRunner } from 'typeorm';

export class AuditLog1700000000000 implements MigrationInterface {
  readonly name = 'AuditLog1700000000000';

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- json, unlike jsonb, keeps the very bytes that were hashed. Filters read those bytes, not copies of them.
      -- subtrees holds 32 bytes for each subtree that this leaf completes: of 1, 2, 4, … leaves.
      CREATE TABLE audit_entries (
        index bigint PRIMARY KEY CHECK (index >= 0),
        entry json NOT NULL,
        subtrees bytea NOT NULL
      );
      CREATE INDEX audit_entries_action ON audit_entries ((entry ->> 'action'), index);
      CREATE INDEX audit_entries_run ON audit_entries ((entry -> 'subjects' ->> 'run'), index);
      CREATE INDEX audit_entries_site ON audit_entries ((entry -> 'subjects' ->> 'site'), (entry ->> 'action'), index);

      -- One row: the newest signed checkpoint and the tree's right edge. Its lock puts the writers in order.
      CREATE TABLE audit_head (
        single boolean PRIMARY KEY DEFAULT true CHECK (single),
        size bigint NOT NULL,
        frontier bytea NOT NULL,
        checkpoint text
      );
      INSERT INTO audit_head (size, frontier) VALUES (0, '');

      CREATE FUNCTION audit_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN
        RAISE EXCEPTION 'The audit log is append-only: % on % is refused.', TG_OP, TG_TABLE_NAME;
      END $$;
      CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_entries
        FOR EACH STATEMENT EXECUTE FUNCTION audit_refuse();
      CREATE TRIGGER append_only BEFORE INSERT OR DELETE OR TRUNCATE ON audit_head
        FOR EACH STATEMENT EXECUTE FUNCTION audit_refuse();

      CREATE FUNCTION audit_check_entry() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN
        IF NEW.index <> (SELECT coalesce(max(index) + 1, 0) FROM audit_entries) THEN
          RAISE EXCEPTION 'The audit log has no gaps: entry % does not follow the last one stored.', NEW.index;
        END IF;
        RETURN NEW;
      END $$;
      CREATE TRIGGER gapless BEFORE INSERT ON audit_entries FOR EACH ROW EXECUTE FUNCTION audit_check_entry();

      CREATE FUNCTION audit_check_head() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN
        IF NEW.size <= OLD.size OR NEW.size IS DISTINCT FROM (SELECT max(index) + 1 FROM audit_entries) THEN
          RAISE EXCEPTION 'The audit log is append-only: its head moves only forward, to the last entry.';
        END IF;
        RETURN NEW;
      END $$;
      CREATE TRIGGER forward_only BEFORE UPDATE ON audit_head FOR EACH ROW EXECUTE FUNCTION audit_check_head();
    `);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('The audit log is never dropped.'));
  }
}

/** Leaves a role that does not own the tables only what appending needs. Call it after any wider grant. */
export async function restrictAuditLog(owner: { query(sql: string): Promise<unknown> }, role: string): Promise<void> {
  const quoted = `"${role.replaceAll('"', '""')}"`;
  await owner.query(`
    REVOKE ALL ON audit_entries, audit_head FROM ${quoted};
    GRANT SELECT, INSERT ON audit_entries TO ${quoted};
    GRANT SELECT, UPDATE ON audit_head TO ${quoted};
  `);
}
