import type { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { rescaled } from '../algebra/dense.js';
import { FIGURE_KINDS } from '../figure-kinds.js';
import { populationCovariance } from '../rows/covariance.js';
import { componentsOf, weighted } from '../rows/row-vectors.js';
import {
  borrowsCovariance,
  reportedCovariance,
  type CurvePoint,
  type Reported,
  type TypedFigures,
} from '../summaries/reported.js';
import type { CurveEstimand, Estimand, EstimandOf } from '../types.js';
import { matchCaseMix, type CaseMix } from './case-mix.js';
import type { Constraint } from './constraint.js';
import type { Predictor } from './predictor.js';
import { curvePoints, screenFigures, type Omission } from './screening.js';
import { overlapConstraints, type Overlap } from './overlap.js';

export interface ExternalStudy {
  name: string;
  /** What its figures estimate, in terms of the internal rows. Equal estimands should be the same object. */
  estimands: Estimand[];
  reported: Reported;
  baseline: 'scaled' | 'shared';
  overlap?: Overlap;
}

/** One study set against the internal fit. Lists go by figure. */
export interface StudyConstraints {
  constraints: Constraint[];
  omitted: Map<number, Omission>;
  points: (CurvePoint | undefined)[];
  unitCovariance?: number[][];
  /** log π̃, for a scaled baseline. */
  logMultiple?: number;
  caseMix?: { effectiveSampleSize: number; tilts: number[]; slopes: number[][] };
}

interface Figure<Of> {
  figure: number;
  estimand: Of;
  estimate: number;
}

/** A study's figures, by what predicts them. */
interface Sorted {
  means: Figure<EstimandOf<'mean'>>[];
  coefficients: Figure<EstimandOf<'coefficient'>>[];
  points: Figure<CurveEstimand>[];
}

function sortFigures({ estimands, reported }: ExternalStudy): Sorted {
  const sorted: Sorted = { means: [], coefficients: [], points: [] };
  estimands.forEach((estimand, figure) => {
    const estimate = reported.estimates[figure];
    if (estimand.kind === 'mean') sorted.means.push({ figure, estimand, estimate });
    else if (estimand.kind === 'coefficient') sorted.coefficients.push({ figure, estimand, estimate });
    else sorted.points.push({ figure, estimand, estimate });
  });
  return sorted;
}

const estimandsOf = <Of>(figures: Figure<Of>[]): Of[] => figures.map(({ estimand }) => estimand);
const estimatesOf = (figures: Figure<unknown>[]): number[] => figures.map(({ estimate }) => estimate);

/** mean(uuᵀ) from the internal rows, with each point on a curve scaled to the binomial variance of its reported value. */
function borrowCovariance(predictor: Predictor, estimands: Estimand[], typed: TypedFigures): Matrix {
  const { observer } = predictor;
  const scales = estimands.map((estimand, i) => {
    const { curve } = FIGURE_KINDS[estimand.kind];
    if (!curve) return 1;
    const reported = typed.estimates[i];
    const internal = observer.observe(estimand).estimate;
    if (internal > 0 && internal < 1) return Math.sqrt((reported * (1 - reported)) / (internal * (1 - internal)));
    if (typed.standardErrors[i] !== undefined) return 0;
    throw new InputError(
      'standard-error-needed',
      `The internal ${curve.estimator} estimate of "${estimand.label}" is ${internal}, so it cannot supply a variance. Give this figure an \`se\` or a \`ci\`.`,
      { variable: estimand.label },
    );
  });
  return rescaled(observer.unitCovariance(estimands), scales);
}

/** A mean is matched by construction. Its row carries the uncertainty of the weights into the other figures. */
function meanConstraint(estimand: EstimandOf<'mean'>, estimate: number, mix: CaseMix, p: number): Constraint {
  const vectors = weighted({ columns: [estimand.values.map((value) => value - estimate)] }, mix.factors);
  return { predicted: estimate, slope: new Array<number>(p).fill(0), vectors, index: 0 };
}

/** C's columns for the tilts: mean(r hᵀ), with the part of r that moves with the weights. */
function tiltSlopes(constraints: Constraint[], { deviations }: CaseMix, weights?: Float64Array): number[][] {
  const direct = constraints.map((constraint) => constraint.direct ?? constraint);
  const moment = populationCovariance([...direct, ...componentsOf({ columns: deviations })], weights);
  return direct.map((_, i) => moment.getRow(i).slice(direct.length));
}

/** It adds to `omitted` the figures that cannot be used beside the others. */
function screen(
  predictor: Predictor,
  { estimands, reported }: ExternalStudy,
  omitted: Map<number, Omission>,
): Omit<StudyConstraints, 'constraints'> {
  const points = curvePoints(estimands);
  const unitCovariance = borrowsCovariance(reported) ? borrowCovariance(predictor, estimands, reported) : undefined;
  const borrowed = unitCovariance?.to2DArray();
  const covariance = reported.source === 'exact' ? undefined : reportedCovariance(reported, borrowed, points);
  screenFigures(
    { sample: predictor.sample, estimands, estimates: reported.estimates, points, covariance, unitCovariance },
    omitted,
  );
  return { omitted, points, unitCovariance: borrowed };
}

export function constrainStudy(unweighted: Predictor, study: ExternalStudy): StudyConstraints {
  const { estimands, overlap } = study;
  const { sample, fit } = unweighted;
  const omitted = new Map<number, Omission>();
  if (overlap) {
    return {
      constraints: overlapConstraints(sample, estimands, overlap, fit.coefficients.length),
      ...screen(unweighted, study, omitted),
    };
  }
  const constraints = new Array<Constraint>(estimands.length);

  const { means, coefficients, points } = sortFigures(study);
  const mix =
    means.length > 0 ? matchCaseMix(estimandsOf(means), estimatesOf(means), sample.sampling?.weights) : undefined;
  const inOutcome = means.some(({ estimand }) => estimand.ofOutcome);
  const predictor = mix ? unweighted.tilted({ factors: mix.factors, inOutcome }) : unweighted;
  if (mix) {
    means.forEach(({ figure, estimand, estimate }, j) => {
      constraints[figure] = meanConstraint(estimand, estimate, mix, fit.coefficients.length);
      if (!mix.matched.includes(j)) omitted.set(figure, 'redundant');
    });
  }
  for (const { figure, estimand } of coefficients) constraints[figure] = predictor.coefficient(estimand);
  for (const { estimand } of points) predictor.curves.prepare(estimand);
  const screened = screen(predictor, study, omitted);
  const used = points.filter(({ figure }) => !omitted.has(figure));
  const logMultiple =
    study.baseline === 'scaled' && used.length > 0
      ? predictor.curves.logMultiple(estimandsOf(used), estimatesOf(used))
      : undefined;
  predictor
    .points(estimandsOf(points), logMultiple)
    .forEach((constraint, i) => (constraints[points[i].figure] = constraint));

  const caseMix = mix && {
    effectiveSampleSize: mix.effectiveSampleSize,
    tilts: mix.tilts,
    slopes: tiltSlopes(constraints, mix, sample.sampling?.weights),
  };
  return { constraints, ...screened, logMultiple, caseMix };
}
