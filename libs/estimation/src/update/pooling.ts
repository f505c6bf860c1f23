import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { cached } from '#common';
import {
  dot,
  inverse,
  inverseIfDefinite,
  matrixOf,
  range,
  rescaled,
  sandwich,
  select,
  times,
  unitScales,
} from '../algebra/dense.js';
import { TOLERANCE } from '../tolerances.js';
import type { Block } from './block.js';

/** A block within a pool, whose gaps should be the pool's own, or `map` times those. */
export interface Member {
  index: number;
  /** E⁻¹. A block that is alone needs none. */
  precision?: Matrix;
  map?: Matrix;
}

/**
 * Studies whose gaps rest on the same internal constraints, replaced by their precision-weighted mean. That is exact,
 * and it keeps the system as small for two hundred such studies as for one.
 */
export interface Pool extends Block {
  members: Member[];
  /** Σ (dₘ − d̄)ᵀ Eₘ⁻¹ (dₘ − d̄): the disagreement that pooling hides. */
  heterogeneity: number;
}

type Weighted = Block & { index: number; precision: Matrix };

/** The part of a member's gaps that `pooled` ones do not explain. */
export const deviationOf = (gap: number[], map: Matrix | undefined, pooled: number[]): number[] =>
  (map ? times(map, pooled) : pooled).map((value, i) => gap[i] - value);

function meanOfAlike(blocks: Weighted[]): Omit<Pool, 'heterogeneity'> {
  const { rows } = blocks[0];
  const total = new Matrix(rows.length, rows.length);
  const weightedGaps = rows.map(() => 0);
  for (const { precision, gap } of blocks) {
    total.add(precision);
    times(precision, gap).forEach((value, i) => (weightedGaps[i] += value));
  }
  const external = inverse(total);
  const members = blocks.map(({ index, precision }) => ({ index, precision }));
  return { rows, gap: times(external, weightedGaps), external, members };
}

/** Where each has its own combinations of the constraints, the pool has those on which their information is I. */
function meanOfMixed(blocks: Weighted[]): Omit<Pool, 'heterogeneity'> {
  const { rows } = blocks[0];
  const total = new Matrix(rows.length, rows.length);
  for (const { precision, projection } of blocks) total.add(sandwich((projection as Matrix).transpose(), precision));
  const scales = unitScales(total);
  const { eigenvectorMatrix: vectors, realEigenvalues: values } = new EigenvalueDecomposition(rescaled(total, scales), {
    assumeSymmetric: true,
  });
  const kept = range(rows.length).filter((k) => values[k] > TOLERANCE.exactFit);
  const roots = kept.map((k) => Math.sqrt(values[k]));
  const projection = matrixOf(
    kept.length,
    rows.length,
    (k, j) => scales[j] && (roots[k] * vectors.get(j, kept[k])) / scales[j],
  );
  const rightInverse = matrixOf(rows.length, kept.length, (j, k) => (scales[j] * vectors.get(j, kept[k])) / roots[k]);
  const gap = kept.map(() => 0);
  const members = blocks.map(({ index, precision, ...own }) => {
    const map = (own.projection as Matrix).mmul(rightInverse);
    times(map.transpose(), times(precision, own.gap)).forEach((value, k) => (gap[k] += value));
    return { index, precision, map };
  });
  return { rows, projection, gap, external: Matrix.eye(kept.length), members };
}

function merge(blocks: Weighted[]): Pool {
  const pool = blocks[0].projection ? meanOfMixed(blocks) : meanOfAlike(blocks);
  let heterogeneity = 0;
  blocks.forEach(({ gap, precision }, m) => {
    const deviation = deviationOf(gap, pool.members[m].map, pool.gap);
    heterogeneity += dot(deviation, times(precision, deviation));
  });
  return { ...pool, heterogeneity };
}

/** E⁻¹, unless the figures are so nearly exact beside their `internal` covariance that pooling would lose digits. */
function poolablePrecision({ external, projection }: Block, internal: Matrix): Matrix | undefined {
  const precision = inverseIfDefinite(external, TOLERANCE.redundant);
  const own = projection ? sandwich(projection, internal) : internal;
  return precision && precision.dot(own) < TOLERANCE.poolable ? precision : undefined;
}

export function poolBlocks(blocks: Block[], gapCovariance: Matrix): Pool[] {
  const alike = new Map<string | number, number[]>();
  blocks.forEach(({ rows, projection, gap }, index) => {
    cached(alike, gap.length === 0 ? index : `${Boolean(projection)} ${rows.join()}`, () => []).push(index);
  });
  const alone = (index: number): Pool => ({ ...blocks[index], members: [{ index }], heterogeneity: 0 });

  return [...alike.values()].flatMap((group) => {
    if (group.length === 1) return [alone(group[0])];
    const { rows } = blocks[group[0]];
    const internal = select(gapCovariance, rows, rows);
    const precisions = group.map((index) => poolablePrecision(blocks[index], internal));
    const weighted = precisions.flatMap((precision, m) =>
      precision ? { ...blocks[group[m]], index: group[m], precision } : [],
    );
    if (weighted.length < 2) return group.map(alone);
    return [...group.filter((_, m) => !precisions[m]).map(alone), merge(weighted)];
  });
}
