import { InputError } from '#common';
import { TOLERANCE } from '#estimation';
import { MODEL_TRAITS, type MissingStudy, type Plan, type Result } from '#protocol';
import type { LatestAnswers } from '../consortium/rounds.js';
import { roundsOf, roundWarnings } from '../consortium/warnings.js';
import { imputationWarnings } from '../imputation/warnings.js';
import type { Aggregates } from '../internal/aggregates.js';
import { heterogeneityOf } from './coefficients.js';
import { estimate } from './estimate.js';
import { finiteJson } from './finite.js';
import { matchStudies } from './matching.js';
import { present, variableLabels } from './present.js';
import { patientsOf, studyResult } from './studies.js';
import { planSampling } from '../studies/questions.js';
import { compatibilityWarnings } from './warnings/compatibility.js';
import { heterogeneityWarnings } from './warnings/heterogeneity.js';
import { internalWarnings } from './warnings/internal.js';
import { participationWarnings } from './warnings/participation.js';
import { studyWarnings } from './warnings/study.js';

export interface Answers extends LatestAnswers {
  /** Every study that is not typed in and has no summary. */
  missing?: MissingStudy[];
  /** The date of each summary that is an earlier release, repeated. */
  standing?: Map<string, string>;
}

function checkedRatios({ terms, robustToModelSe }: Aggregates, variance: Plan['variance']): number[] {
  return terms.map((variable, j) => {
    const ratio = robustToModelSe[j];
    if (variance === 'model' || ratio > TOLERANCE.vanishingError) return ratio;
    const message = `"${variable}" has no robust standard error: the rows that bear on it are fitted exactly. Merge small levels, or set \`variance: model\`.`;
    throw new InputError('no-robust-variance', message, { variable });
  });
}

/** The result, from the plan, the internal aggregates and the summaries. It reads no rows, so an auditor can redo it. */
export function combine(plan: Plan, aggregates: Aggregates, answers: Answers): Result {
  const { summaries, rounds, standing = new Map<string, string>() } = answers;
  const missing = [...(answers.missing ?? []), ...(answers.silent ?? [])];
  const matched = matchStudies(plan, aggregates, summaries, new Set(missing.map(({ name }) => name)));
  for (const { study, reported } of matched) reported.excess = answers.excesses?.get(study.name);
  const { integration, ...both } = estimate(plan, aggregates, matched);
  const diagnostics = {
    robustToModelSe: checkedRatios(aggregates, aggregates.isEmpirical ? 'robust' : plan.variance),
    proportionalHazards: aggregates.proportionalHazards,
  };
  const { terms, labels } = aggregates;
  const degrees = terms.map((term) => both.integrated.named(term).df);
  const result: Result = {
    format: 'tributary-result',
    version: 1,
    name: plan.name,
    model: plan.model,
    formula: aggregates.formula,
    ties: MODEL_TRAITS[plan.model].hasRiskSets ? plan.ties : undefined,
    penalty: plan.penalty,
    variance: aggregates.isEmpirical ? 'robust' : plan.variance,
    sampling: aggregates.design && { ...planSampling(plan), ...aggregates.design },
    weighting: plan.weighting,
    rounds: rounds && roundsOf(rounds),
    n: aggregates.n,
    rowsDropped: aggregates.rowsDropped,
    excluded: aggregates.excluded,
    imputation: aggregates.imputation,
    events: aggregates.events,
    event: aggregates.event,
    competingEvents: aggregates.competingEvents,
    ...present(plan, aggregates, both),
    patients: patientsOf(aggregates, matched),
    labels: labels && variableLabels(plan),
    compatibility: integration.compatibility,
    heterogeneity: heterogeneityOf(terms, integration, degrees),
    studies: matched.map((one, m) => ({
      ...studyResult(one, integration.studies[m], terms.length, degrees),
      round: rounds?.answered.get(one.study.name),
    })),
    missing,
    diagnostics,
    warnings: [],
  };
  result.warnings = [
    ...(plan.warnings ?? []),
    ...participationWarnings(result, matched, standing),
    ...roundWarnings(plan, result, matched, rounds),
    ...compatibilityWarnings(result, integration.studies),
    ...heterogeneityWarnings(result, integration),
    ...matched.flatMap((study, m) => studyWarnings(plan, result.n, study, integration.studies[m])),
    ...aggregates.warnings,
    ...internalWarnings(result),
    ...imputationWarnings(result),
  ];
  return finiteJson(result);
}
