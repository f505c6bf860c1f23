import type { Matrix } from 'ml-matrix';
import { matrixOf } from '../algebra/dense.js';
import { byRows, divided } from './second-thread.js';
import { Workspace } from './workspace.js';

const [WEIGHT, FACTOR, FIRST_COLUMN] = [0, 1, 2];

type Table = ReturnType<Workspace['table']>;

/** The sum of the parts' tables, from row `top` down. Of a symmetric one, only the lower half was summed. */
function matrixFrom(parts: Table[], rows: number, columns: number, isSymmetric: boolean, top = 0): Matrix {
  const { width } = parts[0];
  return matrixOf(rows, columns, (j, k) => {
    const cell = isSymmetric && k > j ? (top + k) * width + j : (top + j) * width + k;
    let total = 0;
    for (const { cells } of parts) total += cells[cell];
    return total;
  });
}

/** Without `left`, it is `right` on both sides. */
const products = divided(
  'products',
  byRows,
  (left: Float64Array[] | undefined, right: Float64Array[], factors: Float64Array[]): Table => {
    const height = (left ?? right).length;
    const leftSlot = !left && factors.length === 0 ? FIRST_COLUMN : FIRST_COLUMN + right.length;
    const block = new Workspace(leftSlot + height, height, right.length);
    while (block.next(right[0].length)) {
      for (let f = 0; f < factors.length; f++) {
        block.load(f === 0 ? WEIGHT : FACTOR, factors[f]);
        if (f > 0) block.multiply(WEIGHT, WEIGHT, FACTOR);
      }
      for (let k = 0; k < right.length; k++) block.load(FIRST_COLUMN + k, right[k]);
      for (let j = 0; j < height; j++) {
        if (left) block.load(leftSlot + j, left[j]);
        if (factors.length > 0) block.multiply(leftSlot + j, (left ? leftSlot : FIRST_COLUMN) + j, WEIGHT);
      }
      block.addProducts(leftSlot, height, FIRST_COLUMN, right.length, !left);
    }
    return block.table();
  },
);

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
  const parts = products(left === right ? undefined : left, right, factors);
  return matrixFrom(parts, left.length, right.length, left === right);
}

const stackedProducts = divided(
  'stacked products',
  byRows,
  (groups: Float64Array[][], factors: (Float64Array | undefined)[], width: number): Table => {
    const block = new Workspace(FIRST_COLUMN + width, width, width);
    while (block.next(groups[0][0].length)) {
      for (let g = 0, slot = FIRST_COLUMN; g < groups.length; g++) {
        if (factors[g]) block.load(FACTOR, factors[g]);
        for (let j = 0; j < groups[g].length; j++, slot++) {
          block.load(slot, groups[g][j]);
          if (factors[g]) block.multiply(slot, slot, FACTOR);
        }
      }
      block.addProducts(FIRST_COLUMN, width, FIRST_COLUMN, width, true);
    }
    return block.table();
  },
);

/** Σᵢ xᵢxᵢᵀ, where x stacks the columns of every group, each times its group's factor. It reads the rows once. */
export function stackedCrossProduct(groups: { columns: Float64Array[]; factor?: Float64Array }[]): Matrix {
  const width = groups.reduce((count, { columns }) => count + columns.length, 0);
  const parts = stackedProducts(
    groups.map(({ columns }) => columns),
    groups.map(({ factor }) => factor),
    width,
  );
  return matrixFrom(parts, width, width, true);
}

/** The first moment is one more row of the first table. A spare row after each table takes what tiles spill. */
const heightOfMoments = (columns: Float64Array[]): number => columns.length + 2;

const moments = divided(
  'moments',
  byRows,
  (columns: Float64Array[], first: Float64Array, seconds: Float64Array[], weights: Float64Array | undefined): Table => {
    const p = columns.length;
    const [firstWeighted, lastSlot, height] = [FIRST_COLUMN + p, FIRST_COLUMN + 2 * p, heightOfMoments(columns)];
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
    return block.table();
  },
);

/** Σᵢ wᵢ aᵢ xᵢ for a = `first`, and Σᵢ wᵢ bᵢ xᵢxᵢᵀ for each b of `seconds`. It reads the rows once. */
export function firstAndSecondMoments(
  columns: Float64Array[],
  first: Float64Array,
  seconds: Float64Array[],
  weights?: Float64Array,
): { first: number[]; seconds: Matrix[] } {
  const [p, parts] = [columns.length, moments(columns, first, seconds, weights)];
  return {
    first: matrixFrom(parts, 1, p, false, p).getRow(0),
    seconds: seconds.map((_, s) => matrixFrom(parts, p, p, true, s * heightOfMoments(columns))),
  };
}
