import { Matrix } from 'ml-matrix';
import { cached, within } from '#common';
import { matrixOf, range, sandwich, select, times } from './algebra/dense.js';
import { logHazard, type HazardPoint } from './constraints/baseline-hazard.js';
import type { Constraint } from './constraints/constraint.js';
import { Predictor } from './constraints/predictor.js';
import type { Omission } from './constraints/screening.js';
import { constrainStudy, type ExternalStudy } from './constraints/study.js';
import { fitModel, requireVariation, rowCount, type ModelFit } from './fits/fit-model.js';
import { testProportionalHazards, type ProportionalHazardsTest } from './fits/proportional-hazards.js';
import { jointForm, plainJoint, type Moments, type Variance } from './moments.js';
import { populationCovariance, samplingCovariance, type SecondPhase } from './rows/covariance.js';
import { componentsOf } from './rows/row-vectors.js';
import type { CurvePoint } from './summaries/reported.js';
import type { Design, Estimand, Sample } from './types.js';
import type { InternalSummary, JointCovariance } from './update/problem.js';

export interface FigureAggregate {
  kind: Estimand['kind'];
  /** On the scale of comparison: log(−log S) for survival. */
  predicted: number;
  /** Its row of G and K; or why it has none. */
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
}

/** All that the update needs from the internal rows. Its size does not depend on their number. */
export interface InternalAggregates extends InternalSummary {
  /** No model-based form applies, whatever variance was asked for. */
  isEmpirical?: boolean;
  robustToModelSe: number[];
  studies: StudyAggregates[];
  proportionalHazards?: ProportionalHazardsTest;
}

export function fitInternal(sample: Sample, design: Design, onIteration?: () => void): ModelFit {
  requireVariation(sample);
  return fitModel(sample, design, { onIteration, weights: sample.sampling?.weights });
}

export interface AggregateOptions {
  variance: Variance;
  /** The design that was asked for, and cumulative hazards whose logs are to follow θ and be updated with it. */
  design: Design;
  hazards?: HazardPoint[];
  onStudy?(index: number): void;
}

/** The moments of φ and the constraints' r, from a covariance of them all. */
function momentsFrom(covariance: Matrix, fit: ModelFit, constraints: Constraint[], n: number): Moments {
  const [moment, p] = [covariance.to2DArray(), fit.coefficients.length];
  return {
    n,
    estimate: fit.coefficients,
    scaledCovariance: fit.scaledCovariance.to2DArray(),
    influenceMoment: moment.slice(0, p).map((row) => row.slice(0, p)),
    slopes: constraints.map(({ slope }) => slope),
    constraintMoment: moment.slice(p).map((row) => row.slice(p)),
    crossMoment: moment.slice(p).map((row) => row.slice(0, p)),
  };
}

/** In the terms that were asked for, and with the last `count` rows moved from among the gaps to follow θ. */
function finished(joint: JointCovariance, basis: Matrix | undefined, count: number): JointCovariance<number[][]> {
  const estimate = basis ? sandwich(basis, joint.estimate) : joint.estimate;
  const gapWithEstimate = basis ? joint.gapWithEstimate.mmul(basis.transpose()) : joint.gapWithEstimate;
  if (count === 0) return plainJoint({ estimate, gapWithEstimate, gaps: joint.gaps });
  const [p, size] = [estimate.rows, joint.gaps.rows - count];
  const withGap = (gap: number, j: number): number =>
    j < p ? gapWithEstimate.get(gap, j) : joint.gaps.get(gap, size + j - p);
  return plainJoint({
    estimate: matrixOf(p + count, p + count, (i, j) =>
      Math.max(i, j) < p ? estimate.get(i, j) : withGap(size + Math.max(i, j) - p, Math.min(i, j)),
    ),
    gapWithEstimate: matrixOf(size, p + count, withGap),
    gaps: select(joint.gaps, range(size), range(size)),
  });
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

/** Sets each study's figures against the internal fit. This is the last step that touches rows. */
export function aggregate(
  given: Sample,
  fit: ModelFit,
  external: ExternalStudy[],
  options: AggregateOptions,
): InternalAggregates {
  const { variance, design, hazards = [], onStudy } = options;
  const [n, p] = [rowCount(given.outcome), fit.coefficients.length];
  const simple = external.some(({ overlap }) => overlap)
    ? { totalWeight: n, clusterCount: n, stratumSizes: [n] }
    : undefined;
  const sample: Sample = { ...given, sampling: given.sampling ?? simple };
  const predictor = new Predictor(sample, fit);
  const rows = new Map<Constraint, number>();

  const studies = external.map((study, index): StudyAggregates => {
    onStudy?.(index);
    const { constraints, omitted, points, caseMix, ...rest } = within(
      `Study "${study.name}", set against the internal data`,
      () => constrainStudy(predictor, study),
    );
    const figures = constraints.map((constraint, i): FigureAggregate => ({
      kind: study.estimands[i].kind,
      predicted: constraint.predicted,
      row: omitted.has(i) ? undefined : cached(rows, constraint, () => rows.size),
      omitted: omitted.get(i),
      point: points[i],
      baselineSlope: rest.logMultiple === undefined ? undefined : (constraint.baselineSlope ?? 0),
      tiltSlopes: caseMix?.slopes[i],
    }));
    const mix = caseMix && { effectiveSampleSize: caseMix.effectiveSampleSize, tilts: caseMix.tilts };
    return { name: study.name, figures, ...rest, caseMix: mix, overlaps: study.overlap && true };
  });

  const logHazards = fit.kind === 'cox' ? hazards.map((point) => logHazard(fit, design, point)) : [];
  const constraints = [...rows.keys(), ...logHazards];
  const components = [...componentsOf(fit.influence), ...constraints];
  const { sampling } = sample;
  const secondPhase = secondPhaseOf(external, studies, n, p);
  const moments = momentsFrom(samplingCovariance(components, sampling, secondPhase), fit, constraints, n);
  const form = (own: Moments, kind: 'model-based' | 'empirical'): JointCovariance<number[][]> =>
    finished(jointForm(own, kind), fit.basis, logHazards.length);
  const estimands = external.flatMap((study) => study.estimands);
  const isModelBased = !sampling && !estimands.some((estimand) => estimand.kind === 'mean' && estimand.ofOutcome);
  // Scaling each hazard's r to its model variance keeps the whole matrix a covariance.
  const scales = constraints.map((_, k) =>
    Math.sqrt(k < rows.size ? 1 : logHazards[k - rows.size].modelVariance / moments.constraintMoment[k][k]),
  );
  const modelled = {
    ...moments,
    constraintMoment: moments.constraintMoment.map((row, i) => row.map((value, j) => value * scales[i] * scales[j])),
  };
  const empirical = !isModelBased || variance === 'robust' ? form(moments, 'empirical') : undefined;

  const variances = (covariance: number[][]): number[] =>
    fit.basis ? sandwich(fit.basis, new Matrix(covariance)).diag() : covariance.map((row, j) => row[j]);
  const [robust, model] = [moments.influenceMoment, moments.scaledCovariance].map(variances);
  const usesSurvival = !sampling && estimands.some(({ kind }) => kind === 'survival');
  return {
    n,
    estimate: [
      ...(fit.basis ? times(fit.basis, fit.coefficients) : fit.coefficients),
      ...logHazards.map(({ predicted }) => predicted),
    ],
    ...(isModelBased
      ? { working: form(modelled, 'model-based'), reported: empirical }
      : { working: empirical as JointCovariance<number[][]>, isEmpirical: true }),
    population:
      sampling && studies.some(({ overlaps }) => !overlaps)
        ? form(momentsFrom(populationCovariance(components, sampling.weights), fit, constraints, n), 'empirical').gaps
        : undefined,
    robustToModelSe: robust.map((value, j) => Math.sqrt(Math.max(value, 0) / model[j])),
    studies,
    proportionalHazards: fit.kind === 'cox' && usesSurvival ? testProportionalHazards(fit) : undefined,
  };
}
