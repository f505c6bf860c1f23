// The one place where rows' influences become a covariance.
import type { Matrix } from 'ml-matrix';
import { matrixOf, symmetrized } from '../algebra/dense.js';
import { stackedCrossProduct } from '../kernels/cross-product.js';
import type { Sampling } from '../types.js';
import { gather, product, sum } from './columns.js';
import { reordered, weighted, type Component, type RowVectors } from './row-vectors.js';

/** The components' second moments, given a way to find those of their sources' columns. */
function momentsOf(components: Component[], ofColumns: (sources: RowVectors[]) => Matrix): Matrix {
  const sources = [...new Set(components.map(({ vectors }) => vectors))];
  const raw = ofColumns(sources).div(sources[0].columns[0].length);
  const starts = new Map<RowVectors, number>();
  let next = 0;
  for (const source of sources) {
    starts.set(source, next);
    next += source.columns.length;
  }
  // Each component combines only its own source's columns, so the product is taken without the zeros.
  const combine = ({ vectors, index }: Component, entry: (column: number) => number): number => {
    const start = starts.get(vectors) as number;
    if (!vectors.transform) return entry(start + index);
    let total = 0;
    for (let j = 0; j < vectors.columns.length; j++) total += vectors.transform.get(index, j) * entry(start + j);
    return total;
  };
  const size = components.length;
  const half = matrixOf(size, raw.columns, (i, k) => combine(components[i], (j) => raw.get(j, k)));
  return symmetrized(matrixOf(size, size, (i, other) => combine(components[other], (k) => half.get(i, k))));
}

/** mean(w xxᵀ), where x stacks the components: their covariance in the population that the weights describe. */
export function populationCovariance(components: Component[], weights?: Float64Array): Matrix {
  const roots = weights?.map(Math.sqrt);
  return momentsOf(components, (sources) => {
    const { order } = sources.reduce((widest, next) => (next.columns.length > widest.columns.length ? next : widest));
    return stackedCrossProduct(sources.map((source) => reordered(weighted(source, roots), order)));
  });
}

/** For each column of a source, its weighted total in each cluster. */
function clusterTotals(
  source: RowVectors,
  { clusters, clusterCount }: Sampling,
  weights?: Float64Array,
): Float64Array[] {
  const { columns, order } = source;
  const factor = product(weights && order ? gather(weights, order) : weights, source.factor);
  const places = clusters && order ? order.map((row) => clusters[row]) : (clusters ?? order);
  return columns.map((column) => {
    const totals = new Float64Array(clusterCount);
    for (let i = 0; i < column.length; i++)
      totals[places ? places[i] : i] += factor ? factor[i] * column[i] : column[i];
    return totals;
  });
}

function centreInStrata(totals: Float64Array, { strata, stratumSizes }: Sampling): Float64Array {
  const means = new Float64Array(stratumSizes.length);
  if (strata) for (let c = 0; c < totals.length; c++) means[strata[c]] += totals[c];
  else means[0] = sum(totals);
  stratumSizes.forEach((size, h) => (means[h] /= size));
  const scales = Float64Array.from(stratumSizes, (size) => Math.sqrt(size / (size - 1)));
  for (let c = 0; c < totals.length; c++) {
    const h = strata ? strata[c] : 0;
    totals[c] = (totals[c] - means[h]) * scales[h];
  }
  return totals;
}

/** Rows that were drawn from a study whose own figures are among the components. */
export interface SecondPhase {
  /** f: each row's chance of being drawn, or 0 if it is in no such study. */
  chances: Float64Array;
  /** The components that are those studies' gaps. Only the drawing moves them. */
  ownGaps: number[];
}

/** nV: n times the covariance of the estimates on which the components are each row's influence, per unit of weight. */
export function samplingCovariance(components: Component[], sampling?: Sampling, secondPhase?: SecondPhase): Matrix {
  if (!sampling) return populationCovariance(components);
  const between = (weights: Float64Array | undefined, isCentred: boolean): Matrix =>
    momentsOf(components, (sources) => {
      const totals = sources.flatMap((source) => clusterTotals(source, sampling, weights));
      return stackedCrossProduct([
        { columns: isCentred ? totals.map((one) => centreInStrata(one, sampling)) : totals },
      ]);
    });
  if (!secondPhase) return between(sampling.weights, true);
  const { chances, ownGaps } = secondPhase;
  const first = between(product(chances.map(Math.sqrt), sampling.weights), false);
  for (const gap of ownGaps) for (let k = 0; k < first.rows; k++) first.set(gap, k, 0).set(k, gap, 0);
  return first.add(
    between(
      product(
        chances.map((chance) => Math.sqrt(1 - chance)),
        sampling.weights,
      ),
      true,
    ),
  );
}
