import { Workspace } from './workspace.js';

const [TOTAL, WEIGHT, COLUMN] = [0, 1, 2];
/** So many columns are added at once. */
const GROUP = 4;

const workspaceFor = ([first]: Float64Array[]): Workspace => new Workspace(COLUMN + GROUP, 0, 0, first);

function loadPredictor(block: Workspace, columns: Float64Array[], coefficients: number[], offset?: Float64Array): void {
  block.load(TOTAL, offset);
  for (let first = 0; first < columns.length; first += GROUP) {
    const count = Math.min(GROUP, columns.length - first);
    for (let j = 0; j < count; j++) block.refer(COLUMN + j, columns[first + j]);
    block.addCombination(TOTAL, COLUMN, count, coefficients, first);
  }
}

/** Writes the exponential of the linear predictor into `out`. */
export function writeRisks(
  out: Float64Array,
  columns: Float64Array[],
  coefficients: number[],
  offset?: Float64Array,
): void {
  const block = workspaceFor(columns);
  while (block.next(out.length)) {
    loadPredictor(block, columns, coefficients, offset);
    block.exp(TOTAL);
    block.store(TOTAL, out);
  }
}

/** Writes `offset + Σⱼ coefficients[j] × columns[j]` into `out`. */
export function linearPredictor(
  columns: Float64Array[],
  coefficients: number[],
  offset: Float64Array | undefined,
  out: Float64Array,
): Float64Array {
  const block = workspaceFor(columns);
  while (block.next(out.length)) {
    loadPredictor(block, columns, coefficients, offset);
    block.store(TOTAL, out);
  }
  return out;
}

/** Writes `exp(factor × values)` into `out`, which may be `values`. */
export function exponential(values: Float64Array, factor: number, out: Float64Array): Float64Array {
  writeRisks(out, [values], [factor]);
  return out;
}

/** Σ w exp(factor × value), and the same with each term times its value, and times the square of that. */
export function exponentialSums(values: Float64Array, factor: number, weights?: Float64Array): number[] {
  const block = workspaceFor([values]);
  const sums = [0, 0, 0];
  while (block.next(values.length)) {
    loadPredictor(block, [values], [factor]);
    block.exp(TOTAL);
    if (weights) block.multiplyBy(TOTAL, WEIGHT, weights);
    for (let power = 0; power < sums.length; power++) {
      if (power > 0) block.multiply(TOTAL, TOTAL, COLUMN);
      sums[power] += block.total(TOTAL);
    }
  }
  return sums;
}
