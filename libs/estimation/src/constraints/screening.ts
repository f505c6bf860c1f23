import type { Matrix } from 'ml-matrix';
import { independentRows } from '../algebra/rank.js';
import { FIGURE_KINDS, isOnCurve, type FigureKind } from '../figure-kinds.js';
import { eventsBy, riskSetsOf } from '../fits/risk-sets.js';
import { survivalOutcome } from '../fits/fit-model.js';
import type { CurvePoint } from '../summaries/reported.js';
import { THRESHOLD, TOLERANCE } from '../tolerances.js';
import type { Estimand, Sample } from '../types.js';

export const OMISSIONS = ['redundant', 'not-lower', 'few-events-between', 'not-positive-definite'] as const;
/** Why a figure is left out. */
export type Omission = (typeof OMISSIONS)[number];

/** Subgroups are the same when they hold the same internal rows, however they are written. */
export function curvePoints(estimands: Estimand[]): (CurvePoint | undefined)[] {
  const seen: Uint8Array[] = [];
  return estimands.map((estimand) => {
    if (!isOnCurve(estimand)) return undefined;
    const known = seen.findIndex((members) => Buffer.compare(members, estimand.members) === 0);
    const subgroup = known < 0 ? seen.push(estimand.members) - 1 : known;
    return { subgroup, time: estimand.time, ...(FIGURE_KINDS[estimand.kind].curve?.rises && { rises: true }) };
  });
}

export interface Screening {
  sample: Sample;
  estimands: Estimand[];
  estimates: number[];
  points: (CurvePoint | undefined)[];
  /** Σ, unless the figures are exact. */
  covariance?: Matrix;
  /** mean(uuᵀ) from the internal rows, where Σ borrows from it. */
  unitCovariance?: Matrix;
}

/** Adds to `omitted` each figure of one study that cannot be used beside the others. */
export function screenFigures(study: Screening, omitted: Map<number, Omission>): void {
  const { estimands, estimates, points, covariance, unitCovariance } = study;
  const kindOf = (i: number): FigureKind => FIGURE_KINDS[estimands[i].kind];
  const timeline = points
    .flatMap((point, figure) => (point ? [{ ...point, figure }] : []))
    .sort((a, b) => a.time - b.time);

  const latest = new Map<number, { time: number; figure: number }>();
  const later: number[] = [];
  for (const point of timeline) {
    const previous = latest.get(point.subgroup);
    if (previous) {
      const sets = riskSetsOf(survivalOutcome(study.sample));
      const events = eventsBy(sets, point.time) - eventsBy(sets, previous.time);
      const change = (estimates[point.figure] - estimates[previous.figure]) * (point.rises ? 1 : -1);
      if (point.time === previous.time) omitted.set(point.figure, 'redundant');
      else if (change <= 0) omitted.set(point.figure, 'not-lower');
      else if (events < THRESHOLD.eventsBetweenTimes) omitted.set(point.figure, 'few-events-between');
      later.push(point.figure);
    }
    if (!omitted.has(point.figure)) latest.set(point.subgroup, point);
  }

  // Of figures that determine each other the last goes, so means come first (the weights need them), later times last.
  const priority = [...estimands.keys()]
    .filter((i) => !later.includes(i))
    .sort((a, b) => kindOf(a).rank - kindOf(b).rank);
  const dropDependent = (matrix: Matrix, order: number[], reason: (figure: number) => Omission): void => {
    const candidates = order.filter(
      (i) => !omitted.has(i) && (estimands[i].kind === 'coefficient' || matrix.get(i, i) > 0),
    );
    const kept = independentRows(matrix, TOLERANCE.redundant, candidates);
    for (const i of candidates) if (!kept.includes(i) && !kindOf(i).isCaseMix) omitted.set(i, reason(i));
  };
  // Rescaling to typed standard errors could turn a repeated figure into a contrast that seems to be known exactly.
  if (unitCovariance) dropDependent(unitCovariance, priority, () => 'redundant');
  if (covariance) {
    const reason = (i: number): Omission =>
      unitCovariance && later.includes(i) ? 'not-positive-definite' : 'redundant';
    dropDependent(covariance, [...priority, ...later], reason);
  }
}
