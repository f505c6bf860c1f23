import { InputError, located, Problems, type Progress } from '#common';
import { parsePlan, type Plan, type PlanInput, type Result, type Summary, type Warning } from '#protocol';
import { combine } from './result/combine.js';
import {
  computeAggregates,
  expectationsFor,
  readInternal,
  type InternalOptions,
  type InternalStudy,
} from './internal/internal.js';
import { readSiteRows, summarizeRows } from './studies/site.js';
import { inlineSummaries, suppliedSummaries } from './studies/summaries.js';
import { sparseSiteWarnings } from './result/warnings/sparse.js';

export interface FitOptions {
  /** Told of long reads and fits. */
  onProgress?: Progress;
}

export interface LocalAnalysis {
  result: Result;
  summaries: Map<string, Summary>;
  dataHash?: string;
}

/** Summarises each study that has `data`, one at a time, so that only one site's rows are in memory. */
async function summarizeLocally({
  plan,
  rows,
  questions,
  onProgress,
}: InternalStudy): Promise<{ summaries: Map<string, Summary>; warnings: Warning[] }> {
  const summaries = suppliedSummaries(plan);
  const warnings: Warning[] = [];
  const problems = new Problems();
  for (const { name, data, read } of plan.studies) {
    const question = questions.get(name);
    if (!question || data === undefined) continue;
    try {
      const site = await readSiteRows(question, data, {
        ...read,
        onProgress,
        expected: expectationsFor(plan, rows, question),
      });
      onProgress?.(`Summarising ${name}`);
      summaries.set(name, summarizeRows(site));
      warnings.push(...sparseSiteWarnings(name, site.rows.estimands(site.question)));
    } catch (error) {
      problems.add(located(`Study "${name}"`, error));
    }
  }
  problems.throwIfAny();
  return { summaries, warnings };
}

/** The whole analysis in this process, with what it was made from. */
export async function analyse(plan: Plan, options: InternalOptions = {}): Promise<LocalAnalysis> {
  const remote = plan.studies.find(({ site }) => site !== undefined);
  if (remote) {
    throw new InputError(
      'needs-coordinator',
      `Study "${remote.name}" names a \`site\`, which only a coordinator can ask. Submit the plan to one, or give the study \`data\` or a \`summary\`.`,
    );
  }
  const internal = await readInternal(await inlineSummaries(plan), options);
  const { summaries, warnings } = await summarizeLocally(internal);
  const result = combine(plan, computeAggregates(internal, summaries), { summaries });
  // Here the rows are at hand, so a warning may quote them.
  const doubts = [...internal.rows.frame.warnings];
  for (const warning of result.warnings) {
    if (warning.message === doubts[0]?.message) warning.message = doubts.shift()?.detail ?? warning.message;
  }
  result.warnings.push(...warnings);
  return { result, summaries, dataHash: internal.dataHash };
}

/**
 * Fits a plan's model to the internal data and updates it with every study's figures. Paths are relative to the
 * working directory. Bad input rejects with an `InputError`.
 */
export async function fit(plan: PlanInput, { onProgress }: FitOptions = {}): Promise<Result> {
  return (await analyse(parsePlan(plan), { onProgress })).result;
}
