import type { Matrix } from 'ml-matrix';
import { matrixOf } from '../algebra/dense.js';
import { Workspace } from './workspace.js';

const [WEIGHT, FACTOR, FIRST_COLUMN] = [0, 1, 2];

/**
 * Σᵢ wᵢ leftᵢ rightᵢᵀ over the rows of two lists of columns, where w is the product of the given `weights`.
 * Passing the same list twice halves the work.
 */
export function crossProduct(
  left: Float64Array[],
  right: Float64Array[],
  ...weights: (Float64Array | undefined)[]
): Matrix {
  // Only the left side is weighted, and it is the narrow side of a tile.
  if (left.length > right.length) return crossProduct(right, left, ...weights).transpose();
  const factors = weights.filter((factor) => factor !== undefined);
  const isSame = left === right;
  const leftSlot = isSame && factors.length === 0 ? FIRST_COLUMN : FIRST_COLUMN + right.length;
  const block = new Workspace(leftSlot + left.length, left.length, right.length, right[0]);
  while (block.next(right[0].length)) {
    for (let f = 0; f < factors.length; f++) {
      block.load(f === 0 ? WEIGHT : FACTOR, factors[f]);
      if (f > 0) block.multiply(WEIGHT, WEIGHT, FACTOR);
    }
    for (let k = 0; k < right.length; k++) block.refer(FIRST_COLUMN + k, right[k]);
    for (let j = 0; j < left.length; j++) {
      if (!isSame) block.refer(leftSlot + j, left[j]);
      if (factors.length > 0) block.multiply(leftSlot + j, (isSame ? FIRST_COLUMN : leftSlot) + j, WEIGHT);
    }
    block.addProducts(leftSlot, left.length, FIRST_COLUMN, right.length, isSame);
  }
  return matrixOf(left.length, right.length, (j, k) => (isSame ? block.symmetricSum(j, k) : block.sum(j, k)));
}

/** Σᵢ xᵢxᵢᵀ, where x stacks the columns of every group, each times its group's factor. It reads the rows once. */
export function stackedCrossProduct(groups: { columns: Float64Array[]; factor?: Float64Array }[]): Matrix {
  const width = groups.reduce((count, { columns }) => count + columns.length, 0);
  const block = new Workspace(FIRST_COLUMN + width, width, width, groups[0].columns[0]);
  while (block.next(groups[0].columns[0].length)) {
    let slot = FIRST_COLUMN;
    for (const { columns, factor } of groups) {
      if (factor) block.load(FACTOR, factor);
      for (let j = 0; j < columns.length; j++, slot++) {
        block.refer(slot, columns[j]);
        if (factor) block.multiply(slot, slot, FACTOR);
      }
    }
    block.addProducts(FIRST_COLUMN, width, FIRST_COLUMN, width, true);
  }
  return matrixOf(width, width, (j, k) => block.symmetricSum(j, k));
}

export interface Moments {
  first: number[];
  seconds: Matrix[];
}

/** Σᵢ aᵢ xᵢ for a = `first`, and Σᵢ bᵢ xᵢxᵢᵀ for each b of `seconds`. It reads the rows once. */
export function firstAndSecondMoments(columns: Float64Array[], first: Float64Array, seconds: Float64Array[]): Moments {
  const p = columns.length;
  const firstWeighted = FIRST_COLUMN + p;
  const block = new Workspace(firstWeighted + p, 1 + seconds.length * p, p, columns[0]);
  while (block.next(first.length)) {
    block.load(FACTOR, first);
    for (let j = 0; j < p; j++) block.refer(FIRST_COLUMN + j, columns[j]);
    // It comes first because it reads four columns at once, which brings them from memory sooner.
    block.addProducts(FACTOR, 1, FIRST_COLUMN, p, false);
    for (let s = 0; s < seconds.length; s++) {
      block.load(FACTOR, seconds[s]);
      for (let j = 0; j < p; j++) block.multiply(firstWeighted + j, FIRST_COLUMN + j, FACTOR);
      block.addProducts(firstWeighted, p, FIRST_COLUMN, p, true, 1 + s * p);
    }
  }
  return {
    first: columns.map((_, j) => block.sum(0, j)),
    seconds: seconds.map((_, s) => matrixOf(p, p, (j, k) => block.sum(1 + s * p + Math.max(j, k), Math.min(j, k)))),
  };
}
