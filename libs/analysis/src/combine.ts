import { integrate, Z_95, type IntegratedStudy } from '#estimation';
import type { MissingStudy, Plan, Result, StudyResult, Summary } from '#protocol';
import type { Aggregates } from './aggregates.js';
import { coefficientTable } from './coefficients.js';
import { finiteJson } from './finite.js';
import { matchStudies, type MatchedStudy } from './matching.js';
import { figuresOf } from './questions.js';
import { compatibilityWarnings } from './warnings/compatibility.js';
import { internalWarnings } from './warnings/internal.js';
import { participationWarnings } from './warnings/participation.js';
import { studyWarnings } from './warnings/study.js';

export interface Answers {
  summaries: Map<string, Summary>;
  /** Every study that is not typed in and has no summary. */
  missing?: MissingStudy[];
  /** The date of each summary that is an earlier release, repeated. */
  standing?: Map<string, string>;
}

function studyResult({ study, aggregates, summary }: MatchedStudy, integrated: IntegratedStudy): StudyResult {
  const { test, weight, logMultiple, tilts, leaveOneOut } = integrated;
  const named = figuresOf(aggregates.question);
  const matchedMeans = named.filter(({ kind }, i) => kind === 'mean' && aggregates.figures[i].row !== undefined);
  return {
    name: study.name,
    n: summary?.n ?? study.n ?? 0,
    source: summary ? 'summary' : 'typed',
    rowsDropped: summary?.rowsDropped,
    ...test,
    weight,
    figures: integrated.figures.map(({ omitted, ...figure }, i) => ({ ...named[i], ...figure, used: !omitted })),
    baseline: logMultiple && {
      estimate: Math.exp(logMultiple.estimate),
      se: Math.exp(logMultiple.estimate) * logMultiple.se,
      lower: Math.exp(logMultiple.estimate - Z_95 * logMultiple.se),
      upper: Math.exp(logMultiple.estimate + Z_95 * logMultiple.se),
    },
    caseMix: aggregates.caseMix && {
      effectiveSampleSize: aggregates.caseMix.effectiveSampleSize,
      tilts: tilts.map((tilt, j) => ({ mean: matchedMeans[j].label, ...tilt })),
    },
    leaveOneOut,
  };
}

/** The result, from the plan, the internal aggregates and the summaries. It reads no rows, so an auditor can redo it. */
export function combine(plan: Plan, aggregates: Aggregates, answers: Answers): Result {
  const { summaries, missing = [], standing = new Map<string, string>() } = answers;
  const matched = matchStudies(plan, aggregates, summaries, new Set(missing.map(({ name }) => name)));
  const integration = integrate(
    { ...aggregates, studies: matched.map((study) => study.aggregates) },
    matched.map(({ reported }) => reported),
    plan,
  );
  const { scaledCovariance, influenceMoment } = aggregates;
  const result: Result = {
    format: 'tributary-result',
    version: 1,
    name: plan.name,
    model: plan.model,
    formula: aggregates.formula,
    ties: plan.model === 'cox' ? plan.ties : undefined,
    variance: plan.variance,
    weighting: plan.weighting,
    n: aggregates.n,
    rowsDropped: aggregates.rowsDropped,
    events: aggregates.events,
    coefficients: coefficientTable(aggregates.terms, integration.internal, integration.integrated),
    covariance: integration.covariance,
    compatibility: integration.compatibility,
    studies: matched.map((study, m) => studyResult(study, integration.studies[m])),
    missing,
    diagnostics: {
      robustToModelSe: aggregates.terms.map((_, j) => Math.sqrt(influenceMoment[j][j] / scaledCovariance[j][j])),
      proportionalHazards: aggregates.proportionalHazards,
    },
    warnings: [],
  };
  result.warnings = [
    ...participationWarnings(result, matched, standing),
    ...compatibilityWarnings(result),
    ...matched.flatMap((study, m) => studyWarnings(plan, result.n, study, integration.studies[m])),
    ...aggregates.warnings,
    ...internalWarnings(result),
  ];
  return finiteJson(result);
}
