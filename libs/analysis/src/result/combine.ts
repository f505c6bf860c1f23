import { InputError } from '#common';
import { TOLERANCE } from '#estimation';
import { MODEL_TRAITS, type MissingStudy, type Plan, type Result, type Summary } from '#protocol';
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

export interface Answers {
  summaries: Map<string, Summary>;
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
  const { summaries, missing = [], standing = new Map<string, string>() } = answers;
  const matched = matchStudies(plan, aggregates, summaries, new Set(missing.map(({ name }) => name)));
  const { integration, ...both } = estimate(plan, aggregates, matched);
  const diagnostics = {
    robustToModelSe: checkedRatios(aggregates, aggregates.isEmpirical ? 'robust' : plan.variance),
    proportionalHazards: aggregates.proportionalHazards,
  };
  const { terms, labels } = aggregates;
  const result: Result = {
    format: 'tributary-result',
    version: 1,
    name: plan.name,
    model: plan.model,
    formula: aggregates.formula,
    ties: MODEL_TRAITS[plan.model].hasRiskSets ? plan.ties : undefined,
    variance: aggregates.isEmpirical ? 'robust' : plan.variance,
    sampling: aggregates.design && { ...planSampling(plan), ...aggregates.design },
    weighting: plan.weighting,
    n: aggregates.n,
    rowsDropped: aggregates.rowsDropped,
    excluded: aggregates.excluded,
    events: aggregates.events,
    event: aggregates.event,
    ...present(plan, aggregates, both),
    patients: patientsOf(aggregates, matched),
    labels: labels && variableLabels(plan),
    compatibility: integration.compatibility,
    heterogeneity: heterogeneityOf(aggregates.terms, integration),
    studies: matched.map((study, m) => studyResult(study, integration.studies[m], terms.length)),
    missing,
    diagnostics,
    warnings: [],
  };
  result.warnings = [
    ...(plan.warnings ?? []),
    ...participationWarnings(result, matched, standing),
    ...compatibilityWarnings(result, integration.studies),
    ...heterogeneityWarnings(result, integration),
    ...matched.flatMap((study, m) => studyWarnings(plan, result.n, study, integration.studies[m])),
    ...aggregates.warnings,
    ...internalWarnings(result),
  ];
  return finiteJson(result);
}
