// Noise for the entries of a covariance that would rest on a few rows. Two independent rows could as well have been
// counted as one cluster, which would add their cross products to the sandwich, and nothing to its expectation.
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { cached } from '#common';
import { matrixOf, rescaled, sandwich, symmetricPower, unitScales } from '../algebra/dense.js';
import { TOLERANCE } from '../tolerances.js';
import { plain, type Component, type PlainVectors, type RowVectors } from './row-vectors.js';

/** Two rows whose influences' cross products are added with this factor, whose sign is random. */
type Crossing = [first: number, second: number, factor: number];

/** No combination of the figures has its variance changed by more than this share, so a covariance stays one. */
const MOST_CHANGE = 0.7;

/** The weighted influences of some rows, one to a row of the matrix. */
function influencesAt(rows: number[], components: Component[], weights?: Float64Array): Matrix {
  const positions = new Map<Int32Array, Int32Array>();
  const positionsIn = (order: Int32Array): Int32Array => {
    const inverse = new Int32Array(order.length);
    for (let position = 0; position < order.length; position++) inverse[order[position]] = position;
    return inverse;
  };
  const ofSource = ({ columns, factor, transform, order }: PlainVectors): Matrix => {
    const positionOf = order && cached(positions, order, () => positionsIn(order));
    const raw = matrixOf(rows.length, columns.length, (k, j) => {
      const position = positionOf?.[rows[k]] ?? rows[k];
      return columns[j][position] * (factor?.[position] ?? 1) * (weights?.[rows[k]] ?? 1);
    });
    return transform ? raw.mmul(transform.transpose()) : raw;
  };
  const sources = new Map<RowVectors, Matrix>();
  const own = components.map(({ vectors }) => cached(sources, vectors, () => ofSource(plain(vectors))));
  return matrixOf(rows.length, components.length, (k, j) => own[j].get(k, components[j].index));
}

/** `covariance` is nV of the components. It is returned with the cross products, as far as `MOST_CHANGE` allows. */
export function withCrossings(
  covariance: Matrix,
  components: Component[],
  { crossings = [], weights }: { crossings?: Crossing[]; weights?: Float64Array },
): Matrix {
  if (crossings.length === 0) return covariance;
  const side = (which: 0 | 1): Matrix =>
    influencesAt(
      crossings.map((crossing) => crossing[which]),
      components,
      weights,
    );
  const signed = side(0).mulColumnVector(crossings.map(([, , factor]) => factor));
  const half = signed.transpose().mmul(side(1)).div(components[0].vectors.columns[0].length);

  const scales = unitScales(covariance);
  const correlation = rescaled(covariance, scales);
  const noise = rescaled(Matrix.add(half, half.transpose()), scales);
  const root = (exponent: number): Matrix => symmetricPower(correlation, exponent, TOLERANCE.redundant);
  const relative = new EigenvalueDecomposition(sandwich(root(-0.5), noise), { assumeSymmetric: true });
  const bounded = relative.realEigenvalues.map((value) => Math.max(-MOST_CHANGE, Math.min(MOST_CHANGE, value)));
  const change = sandwich(root(0.5).mmul(relative.eigenvectorMatrix), Matrix.diag(bounded));
  return rescaled(change, covariance.diag().map(Math.sqrt)).add(covariance);
}
