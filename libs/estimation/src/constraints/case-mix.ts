import { InputError } from '#common';
import { dot, range } from '../algebra/dense.js';
import { independentRows } from '../algebra/rank.js';
import { maximize, quoted } from '../fits/newton.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { extremes, minus, product, sum } from '../rows/columns.js';
import { crossProduct } from '../kernels/cross-product.js';
import { THRESHOLD, TOLERANCE } from '../tolerances.js';
import type { EstimandOf } from '../types.js';

/** The factors that give the internal rows a study's means. */
export interface CaseMix {
  /** Of mean one under any sampling weights, which they multiply. */
  factors: Float64Array;
  /** The means that are matched. The others follow from them. */
  matched: number[];
  /** α and h, for each matched mean. */
  tilts: number[];
  deviations: Float64Array[];
  effectiveSampleSize: number;
}

function outside(labels: string[], detail = ''): InputError {
  const subject = labels.length > 1 ? `combination of the means of ${quoted(labels)}` : `mean of ${quoted(labels)}`;
  return new InputError(
    'mean-outside-data',
    `The reported ${subject} lies outside the internal data${detail}, so no weighting of the internal rows can match it. Check the units, or remove a mean.`,
    { variable: labels[0] },
  );
}

function atEdge(variable: string): InputError {
  return new InputError(
    'mean-outside-data',
    `The reported mean of "${variable}" is at the very edge of the internal data, so the study has only one kind of patient, and no positive weights can match it. Restrict the internal data to such patients; or, for survival figures, put the condition in each subgroup instead.`,
    { variable },
  );
}

/** Solves mean(w h) = 0 with w ∝ exp(αᵀh), by minimising log Σ exp(αᵀh). */
function tilt(deviations: Float64Array[], labels: string[], weights: Float64Array, sampling?: Float64Array): number[] {
  const n = weights.length;
  const offset = sampling?.map(Math.log);
  const evaluate = (tilts: number[]): number => {
    const [, highest] = extremes(linearPredictor(deviations, tilts, offset, weights));
    for (let i = 0; i < n; i++) weights[i] = Math.exp(weights[i] - highest);
    const mean = sum(weights) / n;
    for (let i = 0; i < n; i++) weights[i] /= mean;
    return -highest - Math.log(mean);
  };
  const { coefficients } = maximize({
    names: labels,
    start: labels.map(() => 0),
    diverged: outside,
    evaluate(tilts) {
      const objective = evaluate(tilts);
      const means = crossProduct(deviations, [weights]).div(n).getColumn(0);
      const centred = deviations.map((column, j) => minus(column, means[j]));
      const information = crossProduct(centred, centred, weights).div(n);
      return { objective, score: means.map((mean) => -mean), information, totalWeight: 1 };
    },
  });
  evaluate(coefficients);
  return coefficients;
}

export function matchCaseMix(means: EstimandOf<'mean'>[], reported: number[], sampling?: Float64Array): CaseMix {
  const n = means[0].values.length;
  const centred = means.map(({ values, label }, j) => {
    const [lowest, highest] = extremes(values);
    if (lowest === highest && reported[j] === lowest) return new Float64Array(n);
    if (reported[j] === lowest || reported[j] === highest) throw atEdge(label);
    if (reported[j] < lowest || reported[j] > highest) throw outside([label], ` (${lowest} to ${highest})`);
    return minus(values, sum(values) / n);
  });
  const covariance = crossProduct(centred, centred).div(n);
  const matched = independentRows(covariance, TOLERANCE.redundant);
  const all = means.map(({ values }, j) => minus(values, reported[j]));
  const deviations = matched.map((j) => all[j]);
  const weights = sampling?.slice() ?? new Float64Array(n).fill(1);
  const labels = means.map(({ label }) => label);
  const tilts =
    matched.length > 0
      ? tilt(
          deviations,
          matched.map((j) => labels[j]),
          weights,
          sampling,
        )
      : [];

  for (const j of range(means.length).filter((index) => !matched.includes(index))) {
    const missedBy = Math.abs(sum(product(all[j], weights)) / n);
    if (missedBy > THRESHOLD.impliedMean * Math.sqrt(covariance.get(j, j))) throw outside(labels.slice(0, j + 1));
  }
  const factors = sampling ? weights.map((weight, i) => weight / sampling[i]) : weights;
  return { factors, matched, tilts, deviations, effectiveSampleSize: (n * n) / dot(weights, factors) };
}
