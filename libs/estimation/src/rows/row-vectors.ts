import type { Matrix } from 'ml-matrix';
import { cached } from '#common';
import { range } from '../algebra/dense.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { gather, product, scatter } from './columns.js';
import { stored, type Column } from './computed.js';
import { crossProduct } from '../kernels/cross-product.js';

/**
 * One vector for each row of a study, such as its influence on some estimates: `transform × (factorᵢ × columnsᵢ)`.
 * Only the moments of such vectors are ever needed, so the product is not formed.
 */
export interface RowVectors {
  columns: Column[];
  factor?: Float64Array;
  transform?: Matrix;
  /** The row at each position, where the columns are sorted by time. */
  order?: Int32Array;
  /**
   * Positions from 0 to n. The columns then count anew in each stretch between two of them, being zero outside it, and
   * `transform` takes the stretches in turn. `populationCovariance` reads this form as it is, from one source.
   */
  cuts?: number[];
}

export interface PlainVectors extends RowVectors {
  columns: Float64Array[];
}

/** How many entries `transform` takes. */
export const widthOf = ({ columns, cuts }: RowVectors): number => columns.length * (cuts ? cuts.length - 1 : 1);

/** One entry of each row's vector. */
export interface Component {
  vectors: RowVectors;
  index: number;
}

export function componentsOf(vectors: RowVectors): Component[] {
  return range(vectors.transform?.rows ?? vectors.columns.length).map((index) => ({ vectors, index }));
}

/** The same with its columns in memory, and one for each stretch. */
export function plain(vectors: RowVectors): PlainVectors {
  const { cuts } = vectors;
  const columns = vectors.columns.map(stored);
  if (!cuts) return { ...vectors, columns };
  const inStretch = (column: Float64Array, k: number): Float64Array =>
    column
      .slice()
      .fill(0, 0, cuts[k])
      .fill(0, cuts[k + 1]);
  const stretches = range(cuts.length - 1).flatMap((k) => columns.map((column) => inStretch(column, k)));
  return { ...vectors, columns: stretches, cuts: undefined };
}

/** The same vectors, plain, with their rows in another order. */
export function reordered(given: RowVectors, order: Int32Array | undefined): PlainVectors {
  const vectors = plain(given);
  if (vectors.order === order) return vectors;
  const move = (column: Float64Array): Float64Array => {
    const original = vectors.order ? scatter(column, vectors.order) : column;
    return order ? gather(original, order) : original;
  };
  return { ...vectors, columns: vectors.columns.map(move), factor: vectors.factor && move(vectors.factor), order };
}

const sortedWeights = new WeakMap<Float64Array, Map<Int32Array, Float64Array>>();

/** Weights by position. They never change and many steps need them, so each order is gathered once. */
export function weightsIn(weights: Float64Array, order: Int32Array | undefined): Float64Array {
  if (!order) return weights;
  const known = sortedWeights.get(weights) ?? new Map<Int32Array, Float64Array>();
  sortedWeights.set(weights, known);
  return cached(known, order, () => gather(weights, order));
}

/** Each row's vector times its weight. The weights are in the rows' own order. */
export function weighted(vectors: RowVectors, weights: Float64Array | undefined): RowVectors {
  if (!weights) return vectors;
  return { ...vectors, factor: product(weightsIn(weights, vectors.order), vectors.factor) };
}

/** `matrix` times each row's vector. */
export function transformed(vectors: RowVectors, matrix: Matrix): RowVectors {
  return { ...vectors, transform: vectors.transform ? matrix.mmul(vectors.transform) : matrix };
}

/** The vectors' entries, as plain columns in the vectors' order. */
export function materialized(vectors: RowVectors): Float64Array[] {
  const { columns, factor, transform } = plain(vectors);
  const n = columns[0].length;
  const mixed = transform?.to2DArray().map((row) => linearPredictor(columns, row, undefined, new Float64Array(n)));
  return (mixed ?? columns).map((column) => product(column, factor));
}

/** mean(a bᵀ), for a derivative or a regression. Covariances are in covariance.ts. */
export function crossMoment(a: RowVectors, b: RowVectors): Matrix {
  const order = a.columns.length >= b.columns.length ? a.order : b.order;
  const left = reordered(a, order);
  const right = reordered(b, order);
  let moment = crossProduct(left.columns, right.columns, left.factor, right.factor);
  if (a.transform) moment = a.transform.mmul(moment);
  if (b.transform) moment = moment.mmul(b.transform.transpose());
  return moment.div(a.columns[0].length);
}
