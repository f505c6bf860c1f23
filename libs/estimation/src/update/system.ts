import { Matrix } from 'ml-matrix';
import { dot, range, sandwich, select, stack, times } from '../algebra/dense.js';
import { inverseOfIndependent } from '../algebra/rank.js';
import { chiSquareTest } from '../distributions.js';
import { TOLERANCE } from '../tolerances.js';
import type { ChiSquareTest } from '../types.js';
import { rowsOf, type Block } from './block.js';
import { deviationOf, poolBlocks, type Member, type Pool } from './pooling.js';

/** One block's part of the solution, as if nothing had been pooled. */
export interface BlockSolution {
  /** Its rows in the pooled system. */
  indices: number[];
  /** W: what turns those rows of S⁻¹Y into its own, for any Y that is the same for all of a pool. Absent if I. */
  share?: Matrix;
  /** Its entries of t = S⁻¹d. */
  multipliers: number[];
  /** Its diagonal block of S⁻¹. */
  precision: Matrix;
  /** Its rows that the system kept. */
  kept: number[];
}

/** S t = d, with S = (the gaps' internal covariance) + E, stacked over all blocks and without redundant rows. */
export class System {
  /** S⁻¹, with zeros in redundant rows. */
  readonly precision: Matrix;
  readonly gap: number[];
  /** t */
  readonly multipliers: number[];
  private readonly pools: Pool[];
  private readonly kept: Set<number>;

  constructor(
    private readonly blocks: Block[],
    gapCovariance: Matrix,
  ) {
    this.pools = poolBlocks(blocks, gapCovariance);
    this.gap = this.pools.flatMap(({ gap }) => gap);
    const covariance = this.between(gapCovariance);
    let start = 0;
    for (const { external } of this.pools) {
      for (let i = 0; i < external.rows; i++) {
        for (let j = 0; j < external.rows; j++) {
          covariance.set(start + i, start + j, covariance.get(start + i, start + j) + external.get(i, j));
        }
      }
      start += external.rows;
    }
    const { inverse, kept } = inverseOfIndependent(covariance, TOLERANCE.redundant);
    this.precision = inverse;
    this.kept = new Set(kept);
    this.multipliers = times(inverse, this.gap);
  }

  get hasRedundantRows(): boolean {
    return this.kept.size < this.gap.length;
  }

  /** A matrix with one row for each internal constraint, turned into one with a row for each row of the system. */
  rowsOf(matrix: Matrix): Matrix {
    return stack(
      this.pools.map((pool) => rowsOf(pool, matrix)),
      matrix.columns,
    );
  }

  /** The same on both sides of a symmetric matrix. */
  between(symmetric: Matrix): Matrix {
    return this.rowsOf(this.rowsOf(symmetric).transpose());
  }

  /** What the blocks' excesses add to n times the covariance of the gaps, if any has one. */
  excess(): Matrix | undefined {
    if (!this.blocks.some(({ excess }) => excess)) return undefined;
    const total = new Matrix(this.gap.length, this.gap.length);
    this.solutions().forEach(({ indices, share }, m) => {
      const { excess } = this.blocks[m];
      if (!excess) return;
      const own = share ? sandwich(share.transpose(), excess) : excess;
      indices.forEach((a, i) => indices.forEach((b, j) => total.set(a, b, total.get(a, b) + own.get(i, j))));
    });
    return total;
  }

  /** Q = n dᵀS⁻¹d */
  compatibility(n: number): ChiSquareTest {
    let [statistic, df] = [dot(this.gap, this.multipliers), this.kept.size];
    for (const { heterogeneity, members, gap } of this.pools) {
      statistic += heterogeneity;
      df += members.reduce((count, { index }) => count + this.blocks[index].gap.length, -gap.length);
    }
    return chiSquareTest(n * statistic, df);
  }

  /** In the order of the blocks. */
  solutions(): BlockSolution[] {
    const solutions = new Array<BlockSolution>(this.blocks.length);
    let start = 0;
    for (const { gap, external, members } of this.pools) {
      const indices = gap.map(() => start++);
      const multipliers = indices.map((index) => this.multipliers[index]);
      const precision = select(this.precision, indices, indices);
      const kept = range(gap.length).filter((i) => this.kept.has(indices[i]));
      if (members.length === 1) {
        solutions[members[0].index] = { indices, multipliers, precision, kept };
        continue;
      }
      const explained = Matrix.sub(external, sandwich(external, precision));
      const fitted = times(external, multipliers).map((value, i) => gap[i] - value);
      for (const { index, map, precision: own } of members as (Member & { precision: Matrix })[]) {
        const ownGap = this.blocks[index].gap;
        const weighted = map ? own.mmul(map) : own;
        solutions[index] = {
          indices,
          // A pool whose members have maps has I for its E.
          share: map ? weighted : own.mmul(external),
          multipliers: times(own, deviationOf(ownGap, map, fitted)),
          precision: sandwich(weighted, explained).neg().add(own),
          kept: map ? range(ownGap.length) : kept,
        };
      }
    }
    return solutions;
  }
}
