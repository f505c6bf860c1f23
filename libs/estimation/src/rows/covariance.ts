// The one place where rows' influences become a covariance.
import type { Matrix } from 'ml-matrix';
import { matrixOf, symmetrized } from '../algebra/dense.js';
import { stackedCrossProduct } from '../kernels/cross-product.js';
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
