import { Matrix } from 'ml-matrix';
import { cached } from '#common';
import { dot, inverse, inverseIfDefinite, select, times } from '../algebra/dense.js';
import { TOLERANCE } from '../tolerances.js';
import type { Block } from './block.js';

/**
 * Studies that report the same figures, replaced by their precision-weighted mean. That is exact, and it keeps the
 * system as small for two hundred such studies as for one.
 */
export interface Pool extends Block {
  /** Indices of the blocks in it. */
  members: number[];
  /** Each member's E⁻¹, where there are several. */
  precisions?: Matrix[];
  /** Σ (dₘ − d̄)ᵀ Eₘ⁻¹ (dₘ − d̄): the disagreement that pooling hides. */
  heterogeneity: number;
}

function merge(blocks: Block[], members: number[], precisions: Matrix[]): Pool {
  const { rows, gap: first } = blocks[members[0]];
  const total = new Matrix(rows.length, rows.length);
  const weightedGaps = first.map(() => 0);
  precisions.forEach((precision, m) => {
    total.add(precision);
    times(precision, blocks[members[m]].gap).forEach((value, i) => (weightedGaps[i] += value));
  });
  const external = inverse(total);
  const gap = times(external, weightedGaps);
  let heterogeneity = 0;
  precisions.forEach((precision, m) => {
    const deviation = blocks[members[m]].gap.map((value, i) => value - gap[i]);
    heterogeneity += dot(deviation, times(precision, deviation));
  });
  return { rows, gap, external, members, precisions, heterogeneity };
}

/** E⁻¹, unless the figures are so nearly exact beside their `internal` covariance that pooling would lose digits. */
function poolablePrecision({ external }: Block, internal: Matrix): Matrix | undefined {
  const precision = inverseIfDefinite(external, TOLERANCE.redundant);
  return precision && precision.dot(internal) < TOLERANCE.poolable ? precision : undefined;
}

export function poolBlocks(blocks: Block[], gapCovariance: Matrix): Pool[] {
  const alike = new Map<string | number, number[]>();
  blocks.forEach(({ rows, projection }, index) => {
    const key = projection ? index : rows.join();
    cached(alike, key, () => []).push(index);
  });
  const alone = (index: number): Pool => ({ ...blocks[index], members: [index], heterogeneity: 0 });

  return [...alike.values()].flatMap((group) => {
    if (group.length === 1) return [alone(group[0])];
    const { rows } = blocks[group[0]];
    const internal = select(gapCovariance, rows, rows);
    const precisions = group.map((index) => poolablePrecision(blocks[index], internal));
    const members = group.filter((_, m) => precisions[m]);
    if (members.length < 2) return group.map(alone);
    const apart = group.filter((_, m) => !precisions[m]).map(alone);
    return [
      ...apart,
      merge(
        blocks,
        members,
        precisions.filter((precision) => precision !== undefined),
      ),
    ];
  });
}
