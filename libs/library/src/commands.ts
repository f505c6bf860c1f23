// The commands as functions. Each loads what only it needs, so that importing `fit` stays quick.
import { checkPlan, questionVariables, readStudyRows, type CheckReport } from '#analysis';
import type { Verification, VerifyOptions } from '#audit';
import { SOFTWARE_VERSION } from '#common';
import {
  parsePlan,
  type DataSource,
  type Evaluation,
  type PlanInput,
  type ReadOptions,
  type Result,
  type Summary,
} from '#protocol';

/** What a plan would read and ask for, and every problem that shows without fitting. Bad input gives `ok: false`. */
export function check(plan: PlanInput): Promise<CheckReport> {
  return checkPlan(Promise.resolve(plan).then(parsePlan));
}

/**
 * One study's summary under the default disclosure policy; a refusal rejects with a `RefusalError`. It keeps no
 * record, so it cannot hold this summary against an earlier one.
 */
export async function summarize(
  plan: PlanInput,
  { study, data, read }: { study: string; data: DataSource; read?: ReadOptions },
): Promise<Summary> {
  const { policyWith, prepareSummary } = await import('#disclosure');
  const rows = await readStudyRows(parsePlan(plan), study, data, read);
  const policy = policyWith({ data: rows.frame.source, variables: questionVariables(rows.question) });
  return prepareSummary(rows, policy).summary;
}

/** A result as one self-contained page. */
export async function reportHtml(result: Result): Promise<string> {
  const report = await import('#report/html');
  return report.reportHtml(result, { software: SOFTWARE_VERSION, createdAt: new Date().toISOString(), summaries: [] });
}

/** What `evaluate` found as one self-contained page, with the calibration plot. */
export async function evaluationHtml(evaluation: Evaluation): Promise<string> {
  return (await import('#report/html')).evaluationHtml(evaluation, new Date().toISOString());
}

/** Checks the text of an evidence bundle and recomputes its result. A bad bundle gives `ok: false`. */
export async function verify(bundle: string | Uint8Array, options?: VerifyOptions): Promise<Verification> {
  const { verifyBundle } = await import('#audit');
  return verifyBundle(bundle, options);
}
