import { Matrix } from 'ml-matrix';

/** Rows are taken in blocks that stay in the processor's cache while every pair of columns passes over them. */
const BLOCK = 1024;
const ONES = new Float64Array(BLOCK).fill(1);

/** The block being worked on. Its weights start at `weightStart`, so that unweighted rows can share `ONES`. */
interface Block {
  start: number;
  end: number;
  weights: Float64Array;
  weightStart: number;
  /** The sums so far, row by row, padded to whole tiles. */
  sums: number[];
  stride: number;
}

/** Past the last column, a tile repeats it and its sums go to the padding. */
function at(columns: Float64Array[], index: number): Float64Array {
  return columns[Math.min(index, columns.length - 1)];
}

/** Three left columns against three right ones: nine sums in registers for seven loads. */
function addTile(left: Float64Array[], j: number, right: Float64Array[], k: number, block: Block): void {
  const { start, end, weights, sums, stride } = block;
  const shift = block.weightStart - start;
  const a0 = left[j],
    a1 = at(left, j + 1),
    a2 = at(left, j + 2);
  const b0 = right[k],
    b1 = at(right, k + 1),
    b2 = at(right, k + 2);
  let s00 = 0,
    s01 = 0,
    s02 = 0,
    s10 = 0,
    s11 = 0,
    s12 = 0,
    s20 = 0,
    s21 = 0,
    s22 = 0;
  for (let i = start; i < end; i++) {
    const weight = weights[(i + shift) | 0];
    const x = b0[i] * weight,
      y = b1[i] * weight,
      z = b2[i] * weight;
    const u = a0[i],
      v = a1[i],
      w = a2[i];
    s00 += u * x;
    s01 += u * y;
    s02 += u * z;
    s10 += v * x;
    s11 += v * y;
    s12 += v * z;
    s20 += w * x;
    s21 += w * y;
    s22 += w * z;
  }
  let cell = j * stride + k;
  sums[cell] += s00;
  sums[cell + 1] += s01;
  sums[cell + 2] += s02;
  cell += stride;
  sums[cell] += s10;
  sums[cell + 1] += s11;
  sums[cell + 2] += s12;
  cell += stride;
  sums[cell] += s20;
  sums[cell + 1] += s21;
  sums[cell + 2] += s22;
}

/** Three columns against themselves. */
function addDiagonalTile(columns: Float64Array[], j: number, block: Block): void {
  const { start, end, weights, sums, stride } = block;
  const shift = block.weightStart - start;
  const a0 = columns[j],
    a1 = at(columns, j + 1),
    a2 = at(columns, j + 2);
  let s00 = 0,
    s10 = 0,
    s11 = 0,
    s20 = 0,
    s21 = 0,
    s22 = 0;
  for (let i = start; i < end; i++) {
    const weight = weights[(i + shift) | 0];
    const u = a0[i],
      v = a1[i],
      w = a2[i];
    const x = u * weight,
      y = v * weight;
    s00 += u * x;
    s10 += v * x;
    s11 += v * y;
    s20 += w * x;
    s21 += w * y;
    s22 += w * w * weight;
  }
  let cell = j * stride + j;
  sums[cell] += s00;
  cell += stride;
  sums[cell] += s10;
  sums[cell + 1] += s11;
  cell += stride;
  sums[cell] += s20;
  sums[cell + 1] += s21;
  sums[cell + 2] += s22;
}

/** Three left columns against one. */
function addStrip(left: Float64Array[], j: number, column: Float64Array, k: number, block: Block): void {
  const { start, end, weights, sums, stride } = block;
  const shift = block.weightStart - start;
  const a0 = left[j],
    a1 = at(left, j + 1),
    a2 = at(left, j + 2);
  let s0 = 0,
    s1 = 0,
    s2 = 0;
  for (let i = start; i < end; i++) {
    const x = column[i] * weights[(i + shift) | 0];
    s0 += a0[i] * x;
    s1 += a1[i] * x;
    s2 += a2[i] * x;
  }
  const cell = j * stride + k;
  sums[cell] += s0;
  sums[cell + stride] += s1;
  sums[cell + 2 * stride] += s2;
}

/** Σᵢ weightsᵢ leftᵢ rightᵢᵀ over the rows of two lists of columns. Passing the same list twice halves the work. */
export function crossProduct(left: Float64Array[], right: Float64Array[], weights?: Float64Array): Matrix {
  if (left.length === 1 && right.length > 1) return crossProduct(right, left, weights).transpose();
  const symmetric = left === right;
  const n = left[0].length;
  const stride = right.length + 2;
  const sums: number[] = [];
  // Negative zero makes it an array of doubles from the start, which keeps the tiles' code monomorphic.
  for (let cell = (left.length + 2) * stride; cell > 0; cell--) sums.push(-0);
  const block: Block = { start: 0, end: 0, weights: weights ?? ONES, weightStart: 0, sums, stride };

  for (; block.start < n; block.start = block.end) {
    block.end = Math.min(block.start + BLOCK, n);
    if (weights) block.weightStart = block.start;
    for (let j = 0; j < left.length; j += 3) {
      for (let k = 0; k < (symmetric ? j + 1 : right.length); k += 3) {
        if (symmetric && k === j) addDiagonalTile(left, j, block);
        else if (k === right.length - 1) addStrip(left, j, right[k], k, block);
        else addTile(left, j, right, k, block);
      }
    }
  }

  const product = new Matrix(left.length, right.length);
  for (let j = 0; j < left.length; j++) {
    for (let k = 0; k < right.length; k++)
      product.set(j, k, sums[symmetric && k > j ? k * stride + j : j * stride + k]);
  }
  return product;
}
