// The one place where rows' influences become a covariance.
import { Matrix } from 'ml-matrix';
import { symmetrized } from '../algebra/dense.js';
import { stackedCrossProduct } from '../kernels/cross-product.js';
import type { Sampling } from '../types.js';
import { gatherIndices, product, sum, zeros } from './columns.js';
import { ColumnReader } from './computed.js';
import { withCrossings } from './crossings.js';
import { reordered, weighted, widthOf, type Component, type RowVectors } from './row-vectors.js';

function addMultiple(total: Float64Array, factor: number, row: number[]): void {
  for (let k = 0; k < row.length; k++) total[k] += factor * row[k];
}

/** The components' second moments, given a way to find those of their sources' columns. */
function momentsOf(components: Component[], ofColumns: (sources: RowVectors[]) => Matrix): Matrix {
  const sources = [...new Set(components.map(({ vectors }) => vectors))];
  const raw = ofColumns(sources).div(sources[0].columns[0].length);
  const starts = new Map<RowVectors, number>();
  let next = 0;
  for (const source of sources) {
    starts.set(source, next);
    next += widthOf(source);
  }
  // Each component combines only its own source's rows, so the product is taken without the zeros.
  const combined = (moments: Matrix): Matrix => {
    const rows = moments.to2DArray();
    return new Matrix(
      components.map(({ vectors, index }) => {
        const start = starts.get(vectors) as number;
        if (!vectors.transform) return rows[start + index];
        const total = new Float64Array(moments.columns);
        vectors.transform
          .getRow(index)
          .forEach((factor, j) => factor !== 0 && addMultiple(total, factor, rows[start + j]));
        return total;
      }),
    );
  };
  return symmetrized(combined(combined(raw).transpose()));
}

/** The order that spares the most columns a move. */
const commonOrder = (sources: RowVectors[]): Int32Array | undefined =>
  sources.reduce((widest, next) => (next.columns.length > widest.columns.length ? next : widest)).order;

/** Sums of products of sources in one order. The rows between two `cuts` of one of them add to its columns for those rows. */
function productsOf(sources: RowVectors[]): Matrix {
  const cuts = sources.find((source) => source.cuts)?.cuts ?? [0, sources[0].columns[0].length];
  const reader = new ColumnReader(sources.flatMap(({ columns, factor }) => (factor ? [...columns, factor] : columns)));
  const widths = sources.map(widthOf);
  const width = widths.reduce((total, own) => total + own);
  const products = Matrix.zeros(width, width);
  cuts.slice(1).forEach((last, k) => {
    let next = 0;
    const places = sources.flatMap((source, s) => {
      const first = next + (source.cuts ? k * source.columns.length : 0);
      next += widths[s];
      return source.columns.map((_, j) => first + j);
    });
    const own = Matrix.zeros(places.length, places.length);
    for (const rows of reader.until(last)) {
      const groups = sources.map(({ columns, factor }) => ({
        columns: rows.splice(0, columns.length),
        factor: factor && rows.shift(),
      }));
      own.add(stackedCrossProduct(groups));
    }
    places.forEach((a, i) => places.forEach((b, j) => products.set(a, b, products.get(a, b) + own.get(i, j))));
  });
  return products;
}

/** mean(w xxᵀ), where x stacks the components: their covariance in the population that the weights describe. */
export function populationCovariance(components: Component[], weights?: Float64Array): Matrix {
  const roots = weights?.map(Math.sqrt);
  return momentsOf(components, (sources) => {
    const stepped = sources.find(({ cuts }) => cuts);
    const order = stepped ? stepped.order : commonOrder(sources);
    const isReady = (source: RowVectors): boolean => source.order === order && (source === stepped || !source.cuts);
    return productsOf(sources.map((source) => weighted(isReady(source) ? source : reordered(source, order), roots)));
  });
}

function totalsBy(clusters: Int32Array, count: number, column: Float64Array, factor?: Float64Array): Float64Array {
  const totals = zeros(count);
  for (let i = 0; i < column.length; i++) totals[clusters[i]] += factor ? factor[i] * column[i] : column[i];
  return totals;
}

/** For each column of the sources, its weighted total in each cluster; and the strata of the clusters in that order. */
function clusterTotals(
  sources: RowVectors[],
  { clusters, clusterCount, strata }: Sampling,
  weights?: Float64Array,
): [Float64Array[], Int32Array | undefined] {
  const order = commonOrder(sources);
  const inOrder = (codes?: Int32Array): Int32Array | undefined =>
    codes && order ? gatherIndices(codes, order) : codes;
  const places = inOrder(clusters);
  const totals = sources.flatMap((source) => {
    const { columns, factor } = reordered(weighted(source, weights), order);
    return columns.map((column) =>
      places ? totalsBy(places, clusterCount, column, factor) : factor ? product(column, factor) : column.slice(),
    );
  });
  return [totals, clusters ? strata : inOrder(strata)];
}

function centreInStrata(totals: Float64Array, stratumSizes: number[], strata?: Int32Array): Float64Array {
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
      const [totals, strata] = clusterTotals(sources, sampling, weights);
      return stackedCrossProduct([
        { columns: isCentred ? totals.map((one) => centreInStrata(one, sampling.stratumSizes, strata)) : totals },
      ]);
    });
  if (!secondPhase)
    return withCrossings(between(sampling.varianceWeights ?? sampling.weights, true), components, sampling);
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
