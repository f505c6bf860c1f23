import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { verifyBundle, verifyExport } from '#audit';
import { tributary } from '../support/cli.js';
import { query, sharedPostgres } from '../servers/servers.js';
import { makeHistory, startConsortium } from './consortium.js';

const TABLES = ['audit_entries', 'audit_head', 'sites', 'plan_versions', 'runs', 'exchanges', 'requests', 'results'];
const folder = mkdtempSync(join(tmpdir(), 'tributary-test-'));
let postgres, consortium, runs, checkpoint;

/** As the database's owner, with triggers off. */
const asOwner = (sql) => query(postgres.url, `SET session_replication_role = replica; ${sql}`);
const faults = ({ failures }) => failures.map(({ part, message }) => `${part}: ${message}`).join('\n');
const verifyLog = async (options?) => verifyExport((await consortium.audit.exportLog()).body, options);

beforeAll(async () => {
  postgres = await sharedPostgres();
  consortium = await startConsortium(postgres.url, folder);
  runs = await makeHistory(consortium);
  await asOwner('CREATE TABLE earlier_head AS TABLE audit_head');
  await consortium.client.registerDataset({ name: 'later', file: 'internal.csv' });
  ({ checkpoint } = await consortium.audit.checkpoint());
  await asOwner(TABLES.map((table) => `CREATE TABLE saved_${table} AS TABLE ${table}`).join(';'));
});
afterEach(async () => {
  await asOwner(
    TABLES.map(
      (table) => `DELETE FROM ${table}; INSERT INTO ${table} OVERRIDING SYSTEM VALUE TABLE saved_${table}`,
    ).join(';'),
  );
  expect(faults(await consortium.audit.inspect())).toBe('');
});
afterAll(async () => {
  await consortium?.coordinator.close();
  await postgres.stop();
  rmSync(folder, { recursive: true });
});

const replaced = (column, from, to) => `${column} = regexp_replace(${column}::text, '${from}', '${to}')::json`;

it('finds nothing wrong with what the coordinator wrote', async () => {
  expect(await consortium.audit.inspect()).toMatchObject({
    ok: true,
    checked: { sites: 3, plans: 2, runs: 2, requests: 4, summaries: 3, results: 2 },
  });
  expect(faults(await verifyLog({ checkpoints: [checkpoint] }))).toBe('');
});

describe("the database's owner is found out, online and from an export, after", () => {
  const edit = `UPDATE audit_entries SET ${replaced('entry', '"actor":"', '"actor":"x')} WHERE index = 4;`;
  it.each([
    ['editing an entry', edit, /^entry 4: It was changed/],
    [
      'editing an entry and its hash',
      `${edit} UPDATE audit_entries SET subtrees = sha256('\\x00' || convert_to(entry::text, 'UTF8')) WHERE index = 4`,
      /root should be/,
    ],
    ['deleting an entry', 'DELETE FROM audit_entries WHERE index = 4', /^entry 4: Entry 5 stands in its place/],
    [
      'reordering entries',
      'UPDATE audit_entries a SET (entry, subtrees) = (b.entry, b.subtrees) FROM saved_audit_entries b WHERE a.index IN (4, 6) AND b.index = 10 - a.index',
      /^entry 4: Entry 6 stands in its place/,
    ],
    [
      'cutting off the last entry',
      'DELETE FROM audit_entries WHERE index = (SELECT size - 1 FROM audit_head)',
      /^log: It is cut short/,
    ],
    ['truncating the table', 'TRUNCATE audit_entries', /^log: It is cut short/],
    [
      'cutting the log and its checkpoint short',
      `DELETE FROM audit_entries WHERE index > 9; UPDATE audit_head SET checkpoint = regexp_replace(checkpoint, '\\n\\d+\\n', E'\\n10\\n')`,
      /not signed/,
    ],
  ])('%s', async (_case, sql, fault) => {
    await asOwner(sql);
    expect(faults(await consortium.audit.inspect())).toMatch(fault);
    expect((await verifyLog()).ok).toBe(false);
  });
});

describe("the database's owner is found out", () => {
  it('after emptying the log and its head, by the records that no entry logged', async () => {
    await asOwner(`TRUNCATE audit_entries; UPDATE audit_head SET size = 0, frontier = '', checkpoint = NULL`);
    expect(faults(await consortium.audit.inspect())).toMatch(/result of run .*: It is stored, but no entry logged it/);
  });

  it('after going back to an earlier signed state, but only by a checkpoint kept elsewhere', async () => {
    await asOwner(
      'DELETE FROM audit_head; INSERT INTO audit_head TABLE earlier_head; DELETE FROM audit_entries WHERE index >= (SELECT size FROM audit_head)',
    );
    expect((await verifyLog()).ok).toBe(true);
    expect(faults(await verifyLog({ checkpoints: [checkpoint] }))).toMatch(
      /cut short: .* the checkpoint that you gave/,
    );
  });

  it.each([
    [
      'a result',
      `UPDATE results SET ${replaced('result', '"estimate":', '"estimate":1,"was":')}`,
      /^result of run .*Changed: result/,
      /^result: Entry/,
    ],
    [
      'the aggregates',
      `UPDATE results SET ${replaced('aggregates', '"n":300', '"n":301')}`,
      /Changed: aggregates/,
      /^aggregates: Entry/,
    ],
    ["the data's hash", `UPDATE results SET data_hash = repeat('0', 64)`, /Changed: data hash/, /^run.dataHash/],
    [
      'a summary',
      `UPDATE exchanges SET ${replaced('reply', '"n":900', '"n":901')}`,
      /^summary of "north" .*Changed: summary, signature/,
      /^summaries\[0\]\.reply/,
    ],
    [
      "a summary's status",
      `UPDATE exchanges SET status = 'missing' WHERE study = 'north'`,
      /summary of "north" .*Changed: status/,
      /"north" was dropped/,
    ],
    [
      'a request',
      `UPDATE requests SET ${replaced('message', '"deadline":"2', '"deadline":"3')}`,
      /^request .*Changed: request, signature/,
      /^summaries\[0\]\.request/,
    ],
    [
      'a plan',
      `UPDATE plan_versions SET ${replaced('content', 'adaptive', 'fixed')}`,
      /^plan "survival", version 1: .*Changed: plan/,
      /^plan: Entry/,
    ],
  ])('after editing %s, online and from the bundle', async (_case, sql, online, inBundle) => {
    await asOwner(sql);
    expect(faults(await consortium.audit.inspect())).toMatch(online);
    expect(faults(await verifyBundle(await consortium.audit.bundle(runs.cox)))).toMatch(inBundle);
    await expect(consortium.audit.trace(runs.cox)).rejects.toMatchObject({ status: 409, code: 'bundle-fails' });
  });

  it.each([
    ['deleting a result', 'DELETE FROM results', /logged it, but it is no longer stored/],
    [
      "giving a run another's result",
      'UPDATE runs SET result_run_id = (SELECT run_id FROM results LIMIT 1)',
      /Changed: outcome/,
    ],
    [
      "editing a result's provenance",
      `UPDATE results SET ${replaced('inputs', '"dataHash":"', '"dataHash":"0')}`,
      /Changed: provenance/,
    ],
    ['emptying a summary', `UPDATE exchanges SET reply = 'null' WHERE study = 'north'`, /Changed: structure/],
    ["swapping a site's key", `UPDATE sites SET public_key = repeat('0', 64) WHERE name = 'west'`, /Changed: key/],
    ['undoing a revocation', `UPDATE sites SET status = 'active'`, /Changed: status/],
    [
      'editing the hashes that proofs are made of',
      `UPDATE audit_entries SET subtrees = overlay(subtrees PLACING sha256('') FROM 33) WHERE index = 3`,
      /^entry 3: The index or the hashes/,
    ],
  ])('after %s', async (_case, sql, fault) => {
    await asOwner(sql);
    expect(faults(await consortium.audit.inspect())).toMatch(fault);
  });

  it('by the command, which exits 1', async () => {
    await asOwner(`UPDATE results SET software = '9'`);
    const { status, stdout } = await tributary(['audit', 'verify'], { env: consortium.env });
    expect(status).toBe(1);
    expect(stdout).toMatch(/✗ result of run .*Changed: software[^]*NOT VERIFIED/);
  });
});
