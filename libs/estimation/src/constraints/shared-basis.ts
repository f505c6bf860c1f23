// A study with a case mix or a baseline of its own has constraints of its own, and K would grow with the square of their
// number. But each r is a smooth function of a few parameters, so among many studies a few columns span them all.
import { cached } from '#common';
import { range } from '../algebra/dense.js';
import type { Fit } from '../fits/fit.js';
import { crossProduct } from '../kernels/cross-product.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { zeros } from '../rows/columns.js';
import { samplingCovariance } from '../rows/covariance.js';
import { componentsOf, materialized, reordered, type RowVectors } from '../rows/row-vectors.js';
import { TOLERANCE } from '../tolerances.js';
import type { Sampling } from '../types.js';
import type { Constraint } from './constraint.js';

/** One study's constraints as combinations of the last rows of K, and n times the covariance of what those leave. */
export interface Mixture {
  loadings: number[][];
  remainder: number[][];
}

/** About how many columns a basis may take, for studies of at most so many figures. */
export const basisBudget = (figures: number): number => Math.max(100, 12 * figures);

/** Orthonormal columns, which start with φ's, so that no remainder is correlated with θ̃. */
export class SharedBasis {
  private readonly columns: Float64Array[] = [];
  private readonly mixtures: Mixture[] = [];

  constructor(
    private readonly fit: Fit,
    private readonly budget: number,
    private readonly sampling?: Sampling,
  ) {
    for (const column of materialized(reordered(fit.influence, undefined))) this.absorb(column);
  }

  /** Its loadings are whole only after `finish`. */
  express(constraints: Constraint[]): Mixture {
    const known = new Map<RowVectors, Float64Array[]>();
    const parts = constraints.map(({ vectors, index }) =>
      this.absorb(cached(known, vectors, () => materialized(reordered(vectors, undefined)))[index]),
    );
    const rests = componentsOf({ columns: parts.map(({ rest }) => rest) });
    const mixture = {
      loadings: parts.map(({ loadings }, i) => [...constraints[i].slope, ...loadings]),
      remainder: samplingCovariance(rests, this.sampling).to2DArray(),
    };
    this.mixtures.push(mixture);
    return mixture;
  }

  /** What the loadings multiply: first each entry of θ, for B, and then each column, for r. */
  finish(): Constraint[] {
    const p = this.fit.coefficients.length;
    const vectors = { columns: [...this.columns, zeros(this.columns[0].length)] };
    const all = range(p + this.columns.length).map((k) => ({
      predicted: 0,
      slope: range(p).map((j) => Number(j === k)),
      vectors,
      index: k < p ? this.columns.length : k - p,
    }));
    for (const { loadings } of this.mixtures) for (const row of loadings) while (row.length < all.length) row.push(0);
    return all;
  }

  private meanSquare(column: Float64Array): number {
    return crossProduct([column], [column], this.sampling?.weights).get(0, 0) / column.length;
  }

  private project(column: Float64Array): { loadings: number[]; rest: Float64Array } {
    const { columns } = this;
    if (columns.length === 0) return { loadings: [], rest: column };
    const n = column.length;
    const loadings = crossProduct([column], columns, this.sampling?.weights).div(n).getRow(0);
    const negated = loadings.map((loading) => -loading);
    return { loadings, rest: linearPredictor(columns, negated, column, new Float64Array(n)) };
  }

  /** What is left of a column joins the basis if it is enough of the whole. The fuller the basis, the more that takes. */
  private absorb(column: Float64Array): { loadings: number[]; rest: Float64Array } {
    const first = this.project(column);
    const [least, most] = TOLERANCE.basisRemainder;
    const allowed = least * (most / least) ** (this.columns.length / this.budget);
    if (!(this.meanSquare(first.rest) > allowed * this.meanSquare(column))) return first;
    // A small rest keeps its digits only if it is projected twice.
    const { loadings, rest } = this.project(first.rest);
    const length = Math.sqrt(this.meanSquare(rest));
    this.columns.push(linearPredictor([rest], [1 / length], undefined, new Float64Array(rest.length)));
    return {
      loadings: [...loadings.map((loading, k) => loading + first.loadings[k]), length],
      rest: zeros(rest.length),
    };
  }
}
