import 'reflect-metadata';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { openCheckpoint } from '#audit';
import { generateKeyPair } from '#protocol';
import { AuditService } from '../../apps/coordinator/src/audit/audit.service.js';
import { literalConsistency, literalRoot } from '../../libs/audit/src/testing/literal-tree.js';
import { AuditLog1700000000000, restrictAuditLog } from '../../migrations/audit-log.js';
import { query, sharedPostgres } from '../servers/servers.js';

const identity = { origin: 'tributary/test', keys: generateKeyPair() };
const draft = (details = {}) => ({ actor: 'test', action: 'thing.done', details });

let postgres;
beforeAll(async () => void (postgres = await sharedPostgres()));
afterAll(() => postgres.stop());

async function connect(url, signer = identity) {
  const database = await new DataSource({ type: 'postgres', url, migrations: [AuditLog1700000000000] }).initialize();
  onTestFinished(() => database.destroy());
  const audit = new AuditService(database, signer);
  return { url, database, audit, append: (details?) => audit.append(database.manager, draft(details)) };
}

async function newLog() {
  const log = await connect(await postgres.createDatabase());
  await log.database.runMigrations();
  return log;
}

const leavesOf = async (url) =>
  (await query(url, 'SELECT entry::text FROM audit_entries ORDER BY index')).map(({ entry }) => entry);
const entriesOf = async (url) => (await leavesOf(url)).map((leaf) => JSON.parse(leaf));

describe('appending', () => {
  it('stays gapless and unforked when three coordinators lock rows on either side of it and some roll back', async () => {
    const { url, audit } = await newLog();
    await query(url, 'CREATE TABLE counters AS SELECT generate_series(0, 1) AS id, 0 AS value');
    const writers = await Promise.all([url, url, url].map((address) => connect(address)));
    const seen = [];
    const outcomes = await Promise.allSettled(
      Array.from({ length: 150 }, async (_, turn) => {
        const writer = writers[turn % 3];
        await writer.database.transaction(async (manager) => {
          const steps = [
            () => manager.query('UPDATE counters SET value = value + 1 WHERE id = $1', [turn % 4 < 2 ? 0 : 1]),
            () => writer.audit.append(manager, draft({ turn })),
          ];
          for (const step of turn % 2 ? steps : steps.reverse()) await step();
          seen.push(await writer.audit.checkpoint(manager));
          if (turn % 5 === 0) throw new Error('rolled back');
        });
      }),
    );
    expect(outcomes.flatMap(({ reason }) => reason?.message ?? [])).toEqual(Array(30).fill('rolled back'));

    const [leaves, entries] = [await leavesOf(url), await entriesOf(url)];
    expect(entries.map(({ index }) => index)).toEqual([...Array(120).keys()]);
    expect(new Set(entries.map(({ details }) => details.turn))).toEqual(
      new Set([...Array(150).keys()].filter((turn) => turn % 5)),
    );
    expect(entries.map(({ time }) => time)).toEqual(entries.map(({ time }) => time).sort());
    for (const note of [...seen, await audit.checkpoint()]) {
      const { size, root } = openCheckpoint(note, identity.keys.publicKey);
      expect(root).toBe(literalRoot(leaves.slice(0, size)));
    }
    for (let size = 1; size <= 120; size++) {
      expect((await audit.logUpdate(size)).consistency).toEqual(literalConsistency(size, leaves));
    }
  });

  it('keeps the entries of a savepoint that is released, and drops those of one that is rolled back', async () => {
    const { url, database, audit } = await newLog();
    await database.transaction(async (manager) => {
      await audit.append(manager, draft({ at: 'before' }));
      await manager.transaction((inner) => audit.append(inner, draft({ at: 'released' })));
      const failing = manager.transaction(async (inner) => {
        await audit.append(inner, draft({ at: 'rolled back' }));
        await inner.query('SELECT 1 / 0');
      });
      await expect(failing).rejects.toThrow(/division by zero/);
      await audit.append(manager, draft({ at: 'after' }));
    });
    expect((await entriesOf(url)).map(({ details }) => details.at)).toEqual(['before', 'released', 'after']);
  });

  it('undoes a change whose entry cannot be written', async () => {
    const { url, database, audit } = await newLog();
    const change = database.transaction(async (manager) => {
      await manager.query('CREATE TABLE unlogged_change ()');
      await audit.append(manager, { ...draft(), hashes: { plan: 'not a hash' } });
    });
    await expect(change).rejects.toThrow();
    expect(await query(url, `SELECT to_regclass('unlogged_change') AS found`)).toEqual([{ found: null }]);
  });

  it('takes any text, and replaces only what PostgreSQL cannot hold', async () => {
    const { url, append } = await newLog();
    const kept = `'); DROP TABLE audit_entries; -- \\u0000 "{}" \n 😀`;
    await append({ kept, replaced: 'a\0b\ud800\\\0' });
    expect((await entriesOf(url))[0].details).toEqual({ kept, replaced: 'a\ufffdb\ufffd\\\ufffd' });
  });

  it('refuses to extend a log that was cut short', async () => {
    const { url, append } = await newLog();
    await Promise.all([append(), append()]);
    await query(url, 'SET session_replication_role = replica; DELETE FROM audit_entries WHERE index = 1');
    await expect(append()).rejects.toMatchObject({ code: 'log-damaged' });
  });

  it('refuses to extend a log that another key signed, or one whose head was edited', async () => {
    const { url, append } = await newLog();
    await append();
    const stranger = await connect(url, { ...identity, keys: generateKeyPair() });
    await expect(stranger.append()).rejects.toThrow(/not signed with this coordinator's key/);

    await query(url, `SET session_replication_role = replica; UPDATE audit_head SET frontier = sha256('other')`);
    await expect(append()).rejects.toThrow(/head differs from its signed checkpoint/);
  });
});

describe('the database', () => {
  const REWRITES = [
    `UPDATE audit_entries SET entry = '{}'`,
    'DELETE FROM audit_entries WHERE index = 1',
    'TRUNCATE audit_entries',
    'DELETE FROM audit_head',
    'TRUNCATE audit_head',
  ];

  it("refuses even its owner's rewrites and gaps while the triggers stand", async () => {
    const { url, append, audit } = await newLog();
    await Promise.all([append(), append()]);
    for (const statement of [...REWRITES, 'UPDATE audit_head SET size = 1', 'UPDATE audit_head SET size = 3']) {
      await expect(query(url, statement)).rejects.toThrow(/append-only/);
    }
    await expect(query(url, `INSERT INTO audit_entries VALUES (3, '{}', '')`)).rejects.toThrow(/no gaps/);
    expect(await audit.roleCanRewrite()).toBe(true);
  });

  it("lets the application's role append, but neither rewrite nor remove the triggers", async () => {
    const owner = await newLog();
    await query(
      owner.url,
      `CREATE ROLE application LOGIN PASSWORD 'test'; GRANT ALL ON ALL TABLES IN SCHEMA public TO application`,
    );
    await restrictAuditLog(owner.database, 'application');
    const { url, append, audit } = await connect(owner.url.replace(/\/\/.*@/, '//application:test@'));
    await Promise.all([append(), append()]);

    const escapes = [
      'ALTER TABLE audit_entries DISABLE TRIGGER append_only',
      'SET session_replication_role = replica',
      'DROP TABLE audit_entries',
    ];
    for (const statement of [...REWRITES, ...escapes]) {
      await expect(query(url, statement)).rejects.toThrow(/permission denied|must be owner/);
    }
    expect(await leavesOf(url)).toHaveLength(2);
    expect(await audit.roleCanRewrite()).toBe(false);
  });
});
