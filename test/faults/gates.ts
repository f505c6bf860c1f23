// Stops an unmodified coordinator at an exact point, by making it wait for a PostgreSQL lock that the test holds.
import pg from 'pg';
import { eventually } from '../api/support/eventually.js';

/** Every state change writes an audit entry, so triggers on the log can hold any of them before or within COMMIT. */
export const INSTALL_GATES = `
  CREATE FUNCTION test_gate() RETURNS trigger LANGUAGE plpgsql AS $$
  BEGIN
    PERFORM pg_advisory_xact_lock_shared(1, hashtext(TG_ARGV[0] || (NEW.entry ->> 'action')));
    RETURN NULL;
  END $$;
  CREATE TRIGGER test_before AFTER INSERT ON audit_entries FOR EACH ROW EXECUTE FUNCTION test_gate('before');
  CREATE CONSTRAINT TRIGGER test_within AFTER INSERT ON audit_entries INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION test_gate('within');`;

async function gate(url, lock) {
  const client = new pg.Client(url);
  client.on('error', () => undefined);
  await client.connect();
  await client.query(`BEGIN; ${lock}`);
  const blocked = 'SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))';
  return {
    reached: () => eventually(async () => (await client.query(blocked)).rowCount),
    open: () => client.end().catch(() => undefined),
  };
}

/** A coordinator killed `before` COMMIT loses the change. One killed `within` it makes the change, and never learns so. */
export const gateAt = (url, action, timing = 'before') =>
  gate(url, `SELECT pg_advisory_xact_lock(1, hashtext('${timing}${action}'))`);

export const gateOnTable = (url, table) => gate(url, `LOCK TABLE ${table}`);

/** A step looks its data set up after it has begun and before it reads the file, outside any transaction. */
export const gateAtReading = (url) => gateOnTable(url, 'datasets');
