import { cached, within } from '#common';
import type { Constraint } from './constraints/constraint.js';
import { Predictor } from './constraints/predictor.js';
import type { Omission } from './constraints/screening.js';
import { constrainStudy, type ExternalStudy } from './constraints/study.js';
import { fitModel, requireVariation, rowCount, type ModelFit } from './fits/fit-model.js';
import { testProportionalHazards, type ProportionalHazardsTest } from './fits/proportional-hazards.js';
import { robustToModelSe, summaryOf, type Variance } from './moments.js';
import { populationCovariance } from './rows/covariance.js';
import { componentsOf } from './rows/row-vectors.js';
import type { CurvePoint } from './summaries/reported.js';
import type { Design, Estimand, Sample } from './types.js';
import type { InternalSummary } from './update/problem.js';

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
}

/** All that the update needs from the internal rows. Its size does not depend on their number. */
export interface InternalAggregates extends InternalSummary {
  robustToModelSe: number[];
  studies: StudyAggregates[];
  proportionalHazards?: ProportionalHazardsTest;
}

export function fitInternal(sample: Sample, design: Design, onIteration?: () => void): ModelFit {
  requireVariation(sample);
  return fitModel(sample, design, { onIteration });
}

/** Sets each study's figures against the internal fit. This is the last step that touches rows. */
export function aggregate(
  sample: Sample,
  fit: ModelFit,
  external: ExternalStudy[],
  variance: Variance,
  onStudy?: (index: number) => void,
): InternalAggregates {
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
    return { name: study.name, figures, ...rest, caseMix: mix };
  });

  const constraints = [...rows.keys()];
  const p = fit.coefficients.length;
  const moment = populationCovariance([...componentsOf(fit.influence), ...constraints]).to2DArray();
  const usesSurvival = external.some(({ estimands }) => estimands.some(({ kind }) => kind === 'survival'));
  const moments = {
    n: rowCount(sample.outcome),
    estimate: fit.coefficients,
    scaledCovariance: fit.scaledCovariance.to2DArray(),
    influenceMoment: moment.slice(0, p).map((row) => row.slice(0, p)),
    slopes: constraints.map(({ slope }) => slope),
    constraintMoment: moment.slice(p).map((row) => row.slice(p)),
    crossMoment: moment.slice(p).map((row) => row.slice(0, p)),
  };
  return {
    ...summaryOf(moments, variance),
    robustToModelSe: robustToModelSe(moments),
    studies,
    proportionalHazards: fit.kind === 'cox' && usesSurvival ? testProportionalHazards(fit) : undefined,
  };
}
