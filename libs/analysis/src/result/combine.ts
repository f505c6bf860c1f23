import { InputError } from '#common';
import { TOLERANCE, integrate, Z_95, type Estimate, type IntegratedStudy } from '#estimation';
import type { Description, MissingStudy, Plan, Result, StudyResult, Summary } from '#protocol';
import type { Aggregates } from '../internal/aggregates.js';
import { coefficientTable, corner, heterogeneityOf, termTestsOf } from './coefficients.js';
import { predictionsOf, splinesOf } from './predictions.js';
import { finiteJson } from './finite.js';
import { matchStudies, type MatchedStudy } from './matching.js';
import { figuresOf } from '../studies/figures.js';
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

function baselineRatio({ estimate, se }: Estimate): StudyResult['baseline'] {
  // A study whose weight is near zero says nothing about its baseline, and its limits would overflow.
  const ratio = (log: number): number => Math.exp(Math.min(log, Math.log(1e100)));
  return {
    estimate: ratio(estimate),
    se: ratio(estimate) * se,
    lower: ratio(estimate - Z_95 * se),
    upper: ratio(estimate + Z_95 * se),
  };
}

function checkedRatios({ terms, robustToModelSe }: Aggregates, variance: Plan['variance']): number[] {
  return terms.map((variable, j) => {
    const ratio = robustToModelSe[j];
    if (variance === 'model' || ratio > TOLERANCE.vanishingError) return ratio;
    const message = `"${variable}" has no robust standard error: the rows that bear on it are fitted exactly. Merge small levels, or set \`variance: model\`.`;
    throw new InputError('no-robust-variance', message, { variable });
  });
}

const variableLabels = ({ variables }: Plan): Result['labels'] =>
  Object.entries(variables)
    .flatMap(([name, { label, labels }]) => ((label ?? labels) ? [{ name, label, labels }] : []))
    .sort((a, b) => (a.name < b.name ? -1 : 1));

/** A typed study is described by the means that it gives. */
function patientsOf({ description, n }: Aggregates, matched: MatchedStudy[]): Result['patients'] {
  if (!description) return undefined;
  const typed = ({ means }: MatchedStudy['study']): Description => ({
    variables: means.flatMap(({ of: name, estimate: mean }) => {
      const own = description.variables.find((variable) => variable.name === name);
      if (!own || mean === undefined) return [];
      return own.levels
        ? { name, levels: [{ label: own.levels[own.levels.length - 1].label, share: mean }] }
        : { name, mean };
    }),
  });
  return [
    { n, ...description },
    ...matched.map(({ study, summary }) => ({
      study: study.name,
      n: summary?.n ?? study.n ?? 0,
      ...(summary?.description ?? typed(study)),
    })),
  ];
}

function studyResult(
  { study, aggregates, summary }: MatchedStudy,
  integrated: IntegratedStudy,
  p: number,
): StudyResult {
  const { test, weight, logMultiple, tilts, leaveOneOut } = integrated;
  const named = figuresOf(aggregates.question);
  const matchedMeans = named.filter(({ kind }, i) => kind === 'mean' && aggregates.figures[i].row !== undefined);
  return {
    name: study.name,
    n: summary?.n ?? study.n ?? 0,
    source: summary ? 'summary' : 'typed',
    rowsDropped: summary?.rowsDropped,
    heldBack: summary?.heldBack,
    sampling: summary?.question.sampling && { ...summary.question.sampling, ...summary.design },
    overlap: study.overlap,
    leftOut: summary?.leftOut?.map(({ figure, reason }) => ({ ...figuresOf(summary.question)[figure], reason })),
    ...test,
    weight,
    figures: integrated.figures.map(({ reported, predicted, z, updated, omitted }, i) => {
      const { kind, label, formula } = named[i];
      return { kind, label, formula, reported, predicted, z, updated, used: !omitted };
    }),
    baseline: logMultiple && baselineRatio(logMultiple),
    caseMix: aggregates.caseMix && {
      effectiveSampleSize: aggregates.caseMix.effectiveSampleSize,
      tilts: tilts.map((tilt, j) => ({ mean: matchedMeans[j].label, ...tilt })),
    },
    leaveOneOut: leaveOneOut.slice(0, p),
  };
}

/** The result, from the plan, the internal aggregates and the summaries. It reads no rows, so an auditor can redo it. */
export function combine(plan: Plan, aggregates: Aggregates, answers: Answers): Result {
  const { summaries, missing = [], standing = new Map<string, string>() } = answers;
  const matched = matchStudies(plan, aggregates, summaries, new Set(missing.map(({ name }) => name)));
  const integration = integrate(
    { ...aggregates, studies: matched.map((study) => study.aggregates) },
    matched.map(({ reported, aggregates: { question } }) => ({
      reported,
      labels: figuresOf(question).map(({ label }) => label),
    })),
    plan,
  );
  const diagnostics = {
    robustToModelSe: checkedRatios(aggregates, aggregates.isEmpirical ? 'robust' : plan.variance),
    proportionalHazards: aggregates.proportionalHazards,
  };
  const { terms, termOf, labels, n, working, reported } = aggregates;
  const both = {
    internal: {
      estimates: aggregates.estimate,
      covariance: (reported ?? working).estimate.map((row) => row.map((value) => value / n)),
    },
    integrated: {
      estimates: integration.integrated.map(({ estimate }) => estimate),
      covariance: integration.covariance,
    },
  };
  const result: Result = {
    format: 'tributary-result',
    version: 1,
    name: plan.name,
    model: plan.model,
    formula: aggregates.formula,
    ties: plan.model === 'cox' ? plan.ties : undefined,
    variance: aggregates.isEmpirical ? 'robust' : plan.variance,
    sampling: aggregates.design && { ...planSampling(plan), ...aggregates.design },
    weighting: plan.weighting,
    n: aggregates.n,
    rowsDropped: aggregates.rowsDropped,
    events: aggregates.events,
    coefficients: coefficientTable(terms, integration.internal, integration.integrated).map((one, j) => ({
      ...one,
      label: labels?.[j] ?? undefined,
    })),
    covariance: corner(integration.covariance, terms.length),
    termTests: termOf && termTestsOf(termOf, both.internal, both.integrated),
    predictions: predictionsOf(plan, aggregates, both),
    splines: splinesOf(aggregates, both),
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
    ...participationWarnings(result, matched, standing),
    ...compatibilityWarnings(result, integration.studies),
    ...heterogeneityWarnings(result, integration),
    ...matched.flatMap((study, m) => studyWarnings(plan, result.n, study, integration.studies[m])),
    ...aggregates.warnings,
    ...internalWarnings(result),
  ];
  return finiteJson(result);
}
