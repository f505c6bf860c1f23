import { cached, within } from '#common';
import type { Constraint } from './constraints/constraint.js';
import { impliesFigures, Predictor } from './constraints/predictor.js';
import type { Omission } from './constraints/screening.js';
import { basisBudget, SharedBasis, type Mixture } from './constraints/shared-basis.js';
import { constrainStudy, type ExternalStudy } from './constraints/study.js';
import { fitFullModel, requireVariation, rowCount, type ModelFit } from './fits/fit-model.js';
import { testProportionalHazards, type ProportionalHazardsTest } from './fits/proportional-hazards.js';
import { inOwnTerms } from './fits/conditioning.js';
import { jointCovariances, type Covariances, type Form } from './joint-covariance.js';
import type { SecondPhase } from './rows/covariance.js';
import type { CurvePoint } from './summaries/reported.js';
import type { Target } from './targets/subject.js';
import { linearize } from './targets/targets.js';
import type { Design, Estimand, Sample } from './types.js';
import type { InternalSummary } from './update/problem.js';

export interface FigureAggregate {
  kind: Estimand['kind'];
  /** On the scale of comparison: log(−log S) for survival. */
  predicted: number;
  /** Its row of G and K, or of its study's `mixture`; or why it has none. */
  row?: number;
  omitted?: Omission;
  point?: CurvePoint;
  /** Its entries of C: the derivative in log π, and in the case-mix tilts. */
  baselineSlope?: number;
  tiltSlopes?: number[];
}

export interface StudyAggregates {
  name: string;
  figures: FigureAggregate[];
  /** mean(uuᵀ) from the internal rows, for typed figures that borrow their covariance. */
  unitCovariance?: number[][];
  /** log π̃, for a scaled baseline. */
  logMultiple?: number;
  caseMix?: { effectiveSampleSize: number; tilts: number[] };
  /** Internal rows were drawn from it. */
  overlaps?: boolean;
  mixture?: Mixture;
}

/** All that the update needs from the internal rows. Its size does not depend on their number. */
export interface InternalAggregates extends Pick<InternalSummary, 'n' | 'estimate'>, Covariances {
  studies: StudyAggregates[];
  proportionalHazards?: ProportionalHazardsTest;
}

export function fitInternal(sample: Sample, design: Design, onIteration?: () => void): ModelFit {
  requireVariation(sample);
  return fitFullModel(sample, design, { onIteration, weights: sample.sampling?.weights });
}

export interface AggregateOptions {
  /** `empirical` is for a model that has no model-based variance. */
  variance: Form;
  /** The design that was asked for, and what is to follow θ and be updated with it. */
  design: Design;
  targets?: Target[];
  /** Every figure gets its own row of K, however many there are. */
  isWhole?: boolean;
  onStudy?(index: number): void;
}

/** The model-based form needs a simple random sample, and a model that says what each study should have found. */
function formOf(sample: Sample, fit: ModelFit, estimands: Estimand[], asked: Form): Form {
  const movesOutcome = estimands.some((estimand) => estimand.kind === 'mean' && estimand.ofOutcome);
  const isObserved = estimands.length > 0 && !impliesFigures(fit);
  return sample.sampling || movesOutcome || isObserved ? 'empirical' : asked;
}

function secondPhaseOf(
  external: ExternalStudy[],
  studies: StudyAggregates[],
  n: number,
  p: number,
): SecondPhase | undefined {
  if (!external.some(({ overlap }) => overlap)) return undefined;
  const chances = new Float64Array(n);
  for (const { overlap } of external) overlap?.rows.forEach((row, i) => (chances[row] = overlap.chances[i]));
  const own = studies.flatMap(({ overlaps, figures }) => (overlaps ? figures : []));
  return { chances, ownGaps: own.flatMap(({ row }) => (row === undefined ? [] : p + row)) };
}

/** A census has no error of its own to take up a remainder, and reduced models alone are pooled exactly. */
const sharesBasis = ({ estimands, overlap, reported }: ExternalStudy): boolean =>
  !overlap && reported.source !== 'exact' && estimands.some(({ kind }) => kind !== 'coefficient');

const hasOwnParameters = ({ estimands, baseline }: ExternalStudy): boolean =>
  baseline === 'scaled' || estimands.some(({ kind }) => kind === 'mean');

/** A basis, where the studies' distinct constraints would be far more than its columns. */
function basisFor(external: ExternalStudy[], fit: ModelFit, { sampling }: Sample): SharedBasis | undefined {
  const studies = external.filter(sharesBasis);
  const budget = basisBudget(Math.max(0, ...studies.map(({ estimands }) => estimands.length)));
  const own = studies.flatMap((study) => (hasOwnParameters(study) ? study.estimands : []));
  const common = new Set(studies.flatMap((study) => (hasOwnParameters(study) ? [] : study.estimands)));
  return own.length + common.size > 2 * budget ? new SharedBasis(fit, budget, sampling) : undefined;
}

/** Sets each study's figures against the internal fit. This is the last step that touches rows. */
export function aggregate(
  given: Sample,
  fit: ModelFit,
  external: ExternalStudy[],
  options: AggregateOptions,
): InternalAggregates {
  const { variance, design, targets = [], isWhole, onStudy } = options;
  const n = rowCount(given.outcome);
  const simple = external.some(({ overlap }) => overlap)
    ? { totalWeight: n, clusterCount: n, stratumSizes: [n] }
    : undefined;
  const sample: Sample = { ...given, sampling: given.sampling ?? simple };
  const predictor = new Predictor(sample, fit);
  const rows = new Map<Constraint, number>();
  const basis = isWhole ? undefined : basisFor(external, fit, sample);

  const studies = external.map((study, index): StudyAggregates => {
    onStudy?.(index);
    const { constraints, omitted, points, caseMix, ...rest } = within(
      `Study "${study.name}", set against the internal data`,
      () => constrainStudy(predictor, study),
    );
    const used = constraints.filter((_, i) => !omitted.has(i));
    const mixture = used.length > 0 && sharesBasis(study) ? basis?.express(used) : undefined;
    const rowOf = (constraint: Constraint): number =>
      mixture ? used.indexOf(constraint) : cached(rows, constraint, () => rows.size);
    const figures = constraints.map((constraint, i): FigureAggregate => ({
      kind: study.estimands[i].kind,
      predicted: constraint.predicted,
      row: omitted.has(i) ? undefined : rowOf(constraint),
      omitted: omitted.get(i),
      point: points[i],
      baselineSlope: rest.logMultiple === undefined ? undefined : (constraint.baselineSlope ?? 0),
      tiltSlopes: caseMix?.slopes[i],
    }));
    const mix = caseMix && { effectiveSampleSize: caseMix.effectiveSampleSize, tilts: caseMix.tilts };
    return { name: study.name, figures, ...rest, caseMix: mix, overlaps: study.overlap && true, mixture };
  });

  const linearized = linearize(targets, sample, fit, design);
  const estimands = external.flatMap((study) => study.estimands);
  const usesSurvival = !given.sampling && estimands.some(({ kind }) => kind === 'survival');
  // It needs the sorted columns, which the influences may then overwrite.
  const proportionalHazards = fit.kind === 'cox' && usesSurvival ? testProportionalHazards(fit) : undefined;
  return {
    n,
    estimate: [...inOwnTerms(fit).coefficients, ...linearized.map(({ predicted }) => predicted)],
    ...jointCovariances(fit, [...rows.keys(), ...(basis?.finish() ?? [])], linearized, {
      form: formOf(sample, fit, estimands, variance),
      sampling: sample.sampling,
      secondPhase: secondPhaseOf(external, studies, n, fit.coefficients.length),
      hasOtherPopulations: studies.some(({ overlaps }) => !overlaps),
    }),
    studies,
    proportionalHazards,
  };
}
