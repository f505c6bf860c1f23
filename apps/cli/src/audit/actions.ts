import { existsSync } from 'node:fs';
import { auditClient, fields, type AuditClient, type EntryFilter, type Inspection } from '#api';
import {
  compare,
  counted,
  Findings,
  openEvidence,
  parseCheckpoint,
  readBundle,
  trace,
  verifyExport,
  type Evidence,
  type LogVerification,
} from '#audit';
import { InputError, suggestion, TributaryError } from '#common';
import type { PinOptions } from '../verify/options.js';
import { terminalProgress } from '../progress.js';
import { connect, runId } from '../remote/connect.js';
import type { RemoteOptions } from '../remote/options.js';
import { readCheckpoint, readChunks, readPins, readWhole, writeOut } from '../verify/files.js';
import { describeComparison, describeEntries, describeTrace } from './history-text.js';
import { show } from '../verify/layout.js';
import { describeLogVerification } from '../verify/verification-text.js';

const remote = (options: RemoteOptions): AuditClient => auditClient(connect(options).connection);

const readEvidence = async (path: string): Promise<Evidence> => openEvidence(await readWhole(path), path);

async function* download(client: AuditClient): AsyncGenerator<Uint8Array> {
  const { body } = await client.exportLog();
  try {
    yield* body ?? [];
  } catch (error) {
    throw new TributaryError('export-interrupted', 'The coordinator broke off the export. Try again.', {
      cause: error,
    });
  }
}

export async function listEntries(options: RemoteOptions & EntryFilter): Promise<void> {
  const { action, actor, run, site, plan, study, hash, since, until, before, limit } = options;
  const entries = await remote(options).entries({
    action,
    actor,
    run: run && (await runId(run, options)),
    site,
    plan,
    study,
    hash,
    since,
    until,
    before,
    limit,
  });
  show(entries, options, describeEntries);
  const last = entries.at(Number(limit) - 1)?.index;
  if (last) console.error(`For earlier entries, add --before ${last}.`);
}

export async function printCheckpoint(options: RemoteOptions): Promise<void> {
  const view = await remote(options).checkpoint();
  // Only a well-formed note, which has no control characters, reaches the terminal.
  parseCheckpoint(view.checkpoint);
  show(view, options, ({ checkpoint }) => checkpoint);
}

export async function exportLog(options: RemoteOptions & { out?: string }): Promise<void> {
  await writeOut(download(remote(options)), options.out);
}

export async function saveBundle(
  given: string,
  options: RemoteOptions & { out?: string; checkpoint?: string },
): Promise<void> {
  const run = await runId(given, options);
  const held = options.checkpoint === undefined ? undefined : parseCheckpoint(await readCheckpoint(options.checkpoint));
  const text = await remote(options).bundle(run, held?.size);
  const id = readBundle(text, new Findings())?.run.id;
  if (id && id !== run.toLowerCase()) {
    console.error(`Nothing had changed, so this run shares the result of run ${id}, whose bundle this is.`);
  }
  await writeOut([text], options.out);
}

function withInspection(log: LogVerification, { ok, checked, failures }: Inspection): LogVerification {
  const records = [
    counted(checked.sites, "site's key", "sites' keys"),
    counted(checked.plans, 'plan version'),
    counted(checked.runs, 'run'),
    counted(checked.requests, 'request'),
    counted(checked.summaries, 'summary', 'summaries'),
    counted(checked.results, 'result'),
  ];
  const message = `The coordinator finds all that it stores to be as logged: ${records.join(', ')}.`;
  const further = failures.filter((failure) => !log.failures.some(({ message }) => message === failure.message));
  return {
    ...log,
    ok: log.ok && ok,
    checks: [...log.checks, ...(ok ? [{ code: 'records', message }] : [])],
    failures: [...log.failures, ...further],
  };
}

export async function verifyLog(
  file: string | undefined,
  options: RemoteOptions & PinOptions & { bundle?: string[] },
): Promise<void> {
  const bundles = (await Promise.all((options.bundle ?? []).map(readEvidence))).map(({ bundle }) => bundle);
  const onProgress = terminalProgress();
  const settings = { ...(await readPins(options)), bundles, onProgress };
  const online = async (client: AuditClient): Promise<LogVerification> =>
    withInspection(...(await Promise.all([verifyExport(download(client), settings), client.inspect()])));
  const verification = await (
    file === undefined ? online(remote(options)) : verifyExport(readChunks(file), settings)
  ).finally(onProgress.clear);
  show(verification, options, describeLogVerification);
  if (!verification.ok) process.exitCode = 1;
}

/** Traces and comparisons are worked out here, from a bundle that holds, and not taken on the coordinator's word. */
async function evidenceOf(source: string, options: RemoteOptions): Promise<Evidence> {
  if (existsSync(source)) return readEvidence(source);
  const run = await runId(source, options);
  if (fields.id.safeParse(run).success) return openEvidence(await remote(options).bundle(run), `run ${source}`);
  throw new InputError('unknown-run', `"${source}" is neither a file nor a run's id.`);
}

export async function traceRun(source: string, options: RemoteOptions & { term?: string }): Promise<void> {
  const whole = trace(await evidenceOf(source, options));
  const { term } = options;
  const estimates = whole.estimates.filter((estimate) => term === undefined || estimate.term === term);
  if (term !== undefined && estimates.length === 0) {
    const terms = whole.estimates.map((estimate) => estimate.term);
    throw new InputError('unknown-term', `The result has no term "${term}". ${suggestion(term, terms)}`);
  }
  show({ ...whole, estimates }, options, describeTrace);
}

export async function compareRuns(from: string, to: string, options: RemoteOptions): Promise<void> {
  show(await compare(await evidenceOf(from, options), await evidenceOf(to, options)), options, describeComparison);
}
