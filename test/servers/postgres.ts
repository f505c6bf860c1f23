import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEmbeddedPostgres } from '#postgres';
import { query } from '../support/query.js';

/** The URL of a new, empty database. */
export async function createDatabase(server) {
  const name = `test_${randomBytes(6).toString('hex')}`;
  await query(server, `CREATE DATABASE ${name}`);
  return server.replace(/postgres$/, name);
}

/** A real PostgreSQL in a temporary folder. For a spec that stops it, or changes its settings or roles. */
export async function startPostgres() {
  const folder = mkdtempSync(join(tmpdir(), 'tributary-test-postgres-'));
  const launch = () => startEmbeddedPostgres(folder, { settings: { fsync: 'off' } });
  let server = await launch();
  const { url } = server;
  const halt = (mode?) => server.stop(mode);
  async function resume() {
    server = await launch();
    if (server.url !== url) throw new Error('Another program took the port while PostgreSQL was down.');
  }
  return {
    url,
    halt,
    resume,
    async restart(mode?) {
      await halt(mode);
      await resume();
    },
    createDatabase: () => createDatabase(url),
    async stop() {
      await halt('immediate');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
