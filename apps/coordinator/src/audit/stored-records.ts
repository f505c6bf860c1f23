// What the coordinator stores, set beside the entries that logged it.
import type { Inspection } from '#api';
import type { Entry } from '#audit';
import { hashOf, isSignedBy, keyIdOf, type Signed, type SiteReply } from '#protocol';
import type { Inputs } from '../runs/run.entities.js';

/** Whether each named thing is as the entry says. */
type Agreement = Record<string, boolean>;

export interface RecordKind<Row = never> {
  count: Exclude<keyof Inspection['checked'], 'entries'>;
  /** Two queries with a `name` to join on. The first also gives the `entry`, the second the record's columns. */
  logged: string;
  stored: string;
  agreement(row: Row, entry: Entry, coordinatorKey: string): Agreement;
}

const subject = (key: string): string => `(entry -> 'subjects' ->> '${key}')`;
const entriesOf = (action: string, name: string): string =>
  `SELECT ${name} AS name, entry FROM audit_entries WHERE entry ->> 'action' = '${action}'`;

/** Whether the log, and not merely a column, says that the row of `plan_versions` was erased. */
const ERASED = `(plan_versions.name, plan_versions.version::text) IN (
  SELECT ${subject('plan')}, entry -> 'details' ->> 'version' FROM audit_entries WHERE entry ->> 'action' = 'plan.erased'
)`;
const RUN_ERASED = `run_id IN (SELECT runs.id FROM runs JOIN plan_versions ON plan_versions.id = plan_version_id WHERE ${ERASED})`;

/** A document of an erased plan must be gone, and any other must be as it was logged. */
const kept = (erased: boolean, document: unknown, hash: string): boolean =>
  erased ? document === null : hashOf(document) === hash;

const sites: RecordKind<{ status: string; public_key: string }> = {
  count: 'sites',
  logged: `SELECT DISTINCT ON (1) 'site ' || ${subject('site')} AS name, entry FROM audit_entries
           WHERE entry ->> 'action' IN ('site.joined', 'site.key-rotated', 'site.revoked') ORDER BY 1, index DESC`,
  stored: `SELECT 'site ' || id AS name, status, public_key FROM sites WHERE public_key IS NOT NULL OR status = 'revoked'`,
  agreement: (row, { action, details }) => ({
    status: (row.status === 'revoked') === (action === 'site.revoked'),
    key: action === 'site.revoked' || row.public_key === details.publicKey,
  }),
};

const plans: RecordKind<{ hash: string; content: unknown; erased: boolean }> = {
  count: 'plans',
  logged: entriesOf(
    'plan.submitted',
    `format('plan "%s", version %s', ${subject('plan')}, entry -> 'details' ->> 'version')`,
  ),
  stored: `SELECT format('plan "%s", version %s', name, version) AS name, hash, content, ${ERASED} AS erased FROM plan_versions`,
  agreement: (row, { hashes }) => ({
    plan: kept(row.erased, row.content, hashes.plan),
    hash: row.hash === hashes.plan,
  }),
};

const runs: RecordKind<{ hash: string; version: number; result_run_id: string | null; logged_result: string | null }> =
  {
    count: 'runs',
    logged: entriesOf('run.started', `'run ' || ${subject('run')}`),
    stored: `SELECT 'run ' || runs.id AS name, hash, version, result_run_id, (
             SELECT coalesce(entry -> 'details' ->> 'resultRun', runs.id::text) FROM audit_entries
             WHERE ${subject('run')} = runs.id::text AND entry ->> 'action' IN ('run.succeeded', 'run.unchanged') LIMIT 1
           ) AS logged_result FROM runs JOIN plan_versions ON plan_versions.id = plan_version_id`,
    agreement: (row, { hashes, details }) => ({
      'plan version': row.hash === hashes.plan && row.version === details.version,
      outcome: row.result_run_id === row.logged_result,
    }),
  };

const requests: RecordKind<{ message: Signed<unknown>; erased: boolean }> = {
  count: 'requests',
  logged: entriesOf('request.issued', `'request ' || (entry -> 'hashes' ->> 'request')`),
  stored: `SELECT 'request ' || hash AS name, message, ${RUN_ERASED} AS erased FROM requests`,
  agreement: ({ message, erased }, { hashes }, coordinatorKey) => ({
    request: kept(erased, message && message.payload, hashes.request),
    signature: erased || isSignedBy(message, coordinatorKey),
  }),
};

interface SummaryRow {
  reply: Signed<SiteReply>;
  request_hash: string;
  summary_hash: string;
  keys: string[];
  as_logged: boolean;
  erased: boolean;
}

const LOGGED_ROUND = `coalesce((entry -> 'details' ->> 'round')::int, 1)`;
const summaryName = (study: string, run: string, round: string): string =>
  `format('summary of "%s" in run %s', ${study}, ${run}) || CASE WHEN ${round} > 1 THEN ', round ' || ${round} ELSE '' END`;

const summaries: RecordKind<SummaryRow> = {
  count: 'summaries',
  logged: entriesOf('summary.accepted', summaryName(subject('study'), subject('run'), LOGGED_ROUND)),
  stored: `SELECT ${summaryName('study', 'run_id', 'round')} AS name, reply, request_hash, summary_hash,
             ARRAY(SELECT public_key FROM site_keys WHERE site_keys.site_id = exchanges.site_id) AS keys,
             CASE WHEN status = 'released' THEN true ELSE EXISTS (
               SELECT FROM audit_entries WHERE ${subject('run')} = run_id::text
               AND entry ->> 'action' = 'summary.excluded' AND ${subject('study')} = study AND ${LOGGED_ROUND} = round
             ) END AS as_logged, ${RUN_ERASED} AS erased
           FROM exchanges WHERE reply IS NOT NULL OR summary_hash IS NOT NULL OR status = 'released'`,
  agreement: ({ reply, keys, erased, ...row }, { hashes, details }) => ({
    summary: kept(erased, reply && reply.payload, hashes.reply),
    hash: row.summary_hash === hashes.summary && row.request_hash === hashes.request,
    signature: erased || keys.some((key) => keyIdOf(key) === details.keyId && isSignedBy(reply, key)),
    status: row.as_logged,
  }),
};

interface ResultRow {
  result: unknown;
  aggregates: unknown;
  data_hash: string | null;
  software: string;
  inputs: Inputs;
  released: string[];
  erased: boolean;
}

function sameProvenance({ inputs, released }: ResultRow, { hashes, details }: Entry): boolean {
  const signed = inputs.summaries
    .filter(({ site }) => site !== undefined)
    .flatMap(({ hash, later = [] }) => [hash, ...later]);
  const claimed = [inputs.planHash, inputs.dataHash ?? null, inputs.software, signed.sort()];
  return hashOf(claimed) === hashOf([hashes.plan, hashes.data ?? null, details.software, released.sort()]);
}

const results: RecordKind<ResultRow> = {
  count: 'results',
  logged: entriesOf('run.succeeded', `'result of run ' || ${subject('run')}`),
  stored: `SELECT 'result of run ' || run_id AS name, result, aggregates, data_hash, software, inputs,
             ARRAY(SELECT summary_hash FROM exchanges WHERE exchanges.run_id = results.run_id AND status = 'released') AS released,
             ${RUN_ERASED} AS erased
           FROM results`,
  agreement: (row, entry) => ({
    result: kept(row.erased, row.result, entry.hashes.result),
    aggregates: kept(row.erased || entry.hashes.aggregates === undefined, row.aggregates, entry.hashes.aggregates),
    'data hash': row.data_hash === (entry.hashes.data ?? null),
    software: row.software === entry.details.software,
    provenance: sameProvenance(row, entry),
  }),
};

export const RECORD_KINDS: RecordKind[] = [sites, plans, runs, requests, summaries, results];
