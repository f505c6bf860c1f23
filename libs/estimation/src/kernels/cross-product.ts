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
  const block = new Workspace(leftSlot + left.length, left.length, right.length);
  while (block.next(right[0].length)) {
    for (let f = 0; f < factors.length; f++) {
      block.load(f === 0 ? WEIGHT : FACTOR, factors[f]);
      if (f > 0) block.multiply(WEIGHT, WEIGHT, FACTOR);
    }
    for (let k = 0; k < right.length; k++) block.load(FIRST_COLUMN + k, right[k]);
    for (let j = 0; j < left.length; j++) {
      if (!isSame) block.load(leftSlot + j, left[j]);
      if (factors.length > 0) block.multiply(leftSlot + j, (isSame ? FIRST_COLUMN : leftSlot) + j, WEIGHT);
    }
    block.addProducts(leftSlot, left.length, FIRST_COLUMN, right.length, isSame);
  }
  return matrixOf(left.length, right.length, (j, k) => (isSame ? block.symmetricSum(j, k) : block.sum(j, k)));
}

/** Σᵢ xᵢxᵢᵀ, where x stacks the columns of every group, each times its group's factor. It reads the rows once. */
export function stackedCrossProduct(groups: { columns: Float64Array[]; factor?: Float64Array }[]): Matrix {
  const width = groups.reduce((count, { columns }) => count + columns.length, 0);
  const block = new Workspace(FIRST_COLUMN + width, width, width);
  while (block.next(groups[0].columns[0].length)) {
    let slot = FIRST_COLUMN;
    for (const { columns, factor } of groups) {
      if (factor) block.load(FACTOR, factor);
      for (let j = 0; j < columns.length; j++, slot++) {
        block.load(slot, columns[j]);
        if (factor) block.multiply(slot, slot, FACTOR);
      }
    }
    block.addProducts(FIRST_COLUMN, width, FIRST_COLUMN, width, true);
  }
  return matrixOf(width, width, (j, k) => block.symmetricSum(j, k));
}

/** Σᵢ wᵢ aᵢ xᵢ for a = `first`, and Σᵢ wᵢ bᵢ xᵢxᵢᵀ for each b of `seconds`. It reads the rows once. */
export function firstAndSecondMoments(
  columns: Float64Array[],
  first: Float64Array,
  seconds: Float64Array[],
  weights?: Float64Array,
): { first: number[]; seconds: Matrix[] } {
  const p = columns.length;
  const firstWeighted = FIRST_COLUMN + p;
  const lastSlot = FIRST_COLUMN + 2 * p;
  // The first moment is one more row of the first table. A spare row after each table takes what tiles spill.
  const height = p + 2;
  const block = new Workspace(lastSlot + 1, seconds.length * height, p);
  const loadWeighted = (slot: number, values: Float64Array): void => {
    block.load(slot, values);
    if (weights) block.multiply(slot, slot, WEIGHT);
  };
  while (block.next(first.length)) {
    if (weights) block.load(WEIGHT, weights);
    loadWeighted(lastSlot, first);
    for (let j = 0; j < p; j++) block.load(FIRST_COLUMN + j, columns[j]);
    for (let s = 0; s < seconds.length; s++) {
      loadWeighted(FACTOR, seconds[s]);
      for (let j = 0; j < p; j++) block.multiply(firstWeighted + j, FIRST_COLUMN + j, FACTOR);
      block.addProducts(firstWeighted, s === 0 ? p + 1 : p, FIRST_COLUMN, p, true, s * height);
    }
  }
  return {
    first: columns.map((_, j) => block.sum(p, j)),
    seconds: seconds.map((_, s) => matrixOf(p, p, (j, k) => block.sum(s * height + Math.max(j, k), Math.min(j, k)))),
  };
}
