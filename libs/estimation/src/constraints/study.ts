import type { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { rescaled } from '../algebra/dense.js';
import { populationCovariance } from '../rows/covariance.js';
import { componentsOf, weighted } from '../rows/row-vectors.js';
import {
  borrowsCovariance,
  reportedCovariance,
  type CurvePoint,
  type Reported,
  type TypedFigures,
} from '../summaries/reported.js';
import type { Estimand, EstimandOf } from '../types.js';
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

function figuresOf<Kind extends Estimand['kind']>(
  { estimands, reported }: ExternalStudy,
  kind: Kind,
): { figure: number; estimand: EstimandOf<Kind>; estimate: number }[] {
  return estimands.flatMap((estimand, figure) =>
    estimand.kind === kind
      ? [{ figure, estimand: estimand as EstimandOf<Kind>, estimate: reported.estimates[figure] }]
      : [],
  );
}

/** mean(uuᵀ) from the internal rows, with each survival figure scaled to the binomial variance of its reported value. */
function borrowCovariance(predictor: Predictor, estimands: Estimand[], typed: TypedFigures): Matrix {
  const { observer } = predictor;
  const scales = estimands.map((estimand, i) => {
    if (estimand.kind !== 'survival') return 1;
    const [reported, internal] = [typed.estimates[i], observer.observe(estimand).estimate];
    if (internal > 0 && internal < 1) return Math.sqrt((reported * (1 - reported)) / (internal * (1 - internal)));
    if (typed.standardErrors[i] !== undefined) return 0;
    throw new InputError(
      'standard-error-needed',
      `The internal Kaplan–Meier estimate of "${estimand.label}" is ${internal}, so it cannot supply a variance. Give this figure an \`se\` or a \`ci\`.`,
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

  const means = figuresOf(study, 'mean');
  const mix =
    means.length > 0
      ? matchCaseMix(
          means.map(({ estimand }) => estimand),
          means.map(({ estimate }) => estimate),
          sample.sampling?.weights,
        )
      : undefined;
  const predictor = mix
    ? unweighted.tilted(
        mix.factors,
        means.some(({ estimand }) => estimand.ofOutcome),
      )
    : unweighted;
  if (mix) {
    means.forEach(({ figure, estimand, estimate }, j) => {
      constraints[figure] = meanConstraint(estimand, estimate, mix, predictor.fit.coefficients.length);
      if (!mix.matched.includes(j)) omitted.set(figure, 'redundant');
    });
  }
  for (const { figure, estimand } of figuresOf(study, 'coefficient')) {
    constraints[figure] = predictor.model(estimand)[estimand.column];
  }
  const survival = figuresOf(study, 'survival');
  for (const { estimand } of survival) predictor.prepareSurvival(estimand);
  const screened = screen(predictor, study, omitted);
  const used = survival.filter(({ figure }) => !omitted.has(figure));
  const logMultiple =
    study.baseline === 'scaled' && used.length > 0
      ? predictor.logMultiple(
          used.map(({ estimand }) => estimand),
          used.map(({ estimate }) => estimate),
        )
      : undefined;
  const predicted =
    survival.length > 0
      ? predictor.survival(
          survival.map(({ estimand }) => estimand),
          logMultiple,
        )
      : [];
  predicted.forEach((constraint, i) => (constraints[survival[i].figure] = constraint));

  const caseMix = mix && {
    effectiveSampleSize: mix.effectiveSampleSize,
    tilts: mix.tilts,
    slopes: tiltSlopes(constraints, mix, sample.sampling?.weights),
  };
  return { constraints, ...screened, logMultiple, caseMix };
}
