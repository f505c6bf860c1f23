import { dot, times } from '../algebra/dense.js';
import type { CoxFit } from '../fits/cox.js';
import type { ModelFit } from '../fits/fit-model.js';
import { eventsBy } from '../fits/risk-sets.js';
import { crossProduct } from '../kernels/cross-product.js';
import { newColumn } from '../kernels/shared-memory.js';
import { addAt, multiplyInto, sum } from '../rows/columns.js';
import type { Design } from '../types.js';
import type { Constraint } from './constraint.js';

/** The internal baseline hazard at one time. */
export interface BaselineHazard {
  /** Λ(t), by stratum. */
  cumulative: number[];
  /** H(t), by stratum: minus the derivative of Λ(t) in θ. */
  meanCovariates: number[][];
  /** λ(t), by position: each row's influence on its stratum's Λ(t) at fixed θ. */
  influence: Float64Array;
}

export function baselineHazard({ likelihood }: CoxFit, time: number): BaselineHazard {
  const { sets, sums, hazard, inverseRiskTotal, riskSetMeans, risk } = likelihood;
  const n = risk.length;
  const windows = sets.strata.map(({ firstEvent }, s) => [firstEvent, eventsBy(sets, time, s)]);
  const increments = newColumn(hazard.length);
  const cumulative: number[] = [];
  const meanCovariates: number[][] = [];
  for (const [first, end] of windows) {
    const reached = (values: Float64Array): Float64Array => values.subarray(first, end);
    cumulative.push(sum(reached(hazard)));
    meanCovariates.push(crossProduct(riskSetMeans.map(reached), [reached(hazard)]).getColumn(0));
    multiplyInto(reached(increments), -n, reached(hazard), reached(inverseRiskTotal));
  }

  const [influence] = sums.overEvents(risk, [increments], [newColumn(n)]);
  const ownJumps = sums.sharedAmongTies(inverseRiskTotal);
  for (const [first, end] of windows) {
    addAt(influence, sets.eventPosition.subarray(first, end), n, ownJumps.subarray(first, end));
  }
  return { cumulative, meanCovariates, influence };
}

/** One patient's cumulative hazard by a time, which predictions need beside θ. */
export interface HazardPoint {
  time: number;
  stratum: number;
  /** The patient's row of `design`, which is the one that was asked for, and offset. */
  row: number[];
  offset: number;
}

/**
 * Its log, in the form of a constraint. `modelVariance` is n times its variance at fixed θ if the model is right, as in
 * R's `survfit`.
 */
export function logHazard(
  fit: CoxFit & Pick<ModelFit, 'basis'>,
  design: Design,
  { time, stratum, row, offset }: HazardPoint,
): Constraint & { modelVariance: number } {
  const { sets, columns, risk, hazard } = fit.likelihood;
  const { start, end, firstEvent } = sets.strata[stratum];
  const { cumulative, meanCovariates, influence } = baselineHazard(fit, time);
  const total = cumulative[stratum];
  // The fit's columns are centred, so the patient is measured from one of its rows.
  const anchor = sets.order[start];
  const apart = row.map((value, j) => value - design.columns[j][anchor]);
  const own = fit.basis ? times(fit.basis.transpose(), apart) : apart;
  const jumps = hazard.subarray(firstEvent, eventsBy(sets, time, stratum));
  return {
    predicted: Math.log(total * risk[start]) + dot(own, fit.coefficients) + offset - (design.offset?.[anchor] ?? 0),
    slope: own.map((value, j) => value + columns[j][start] - meanCovariates[stratum][j] / total),
    vectors: { columns: [influence.map((value, i) => (i >= start && i < end ? value / total : 0))], order: sets.order },
    index: 0,
    modelVariance: (risk.length * dot(jumps, jumps)) / total ** 2,
  };
}
