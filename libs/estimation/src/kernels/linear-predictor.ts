import { Workspace } from './workspace.js';

const [TOTAL, COLUMN, WEIGHT] = [0, 1, 2];

/** Writes `offset + Σⱼ coefficients[j] × columns[j]` into `out`. */
export function linearPredictor(
  columns: Float64Array[],
  coefficients: number[],
  offset: Float64Array | undefined,
  out: Float64Array,
): Float64Array {
  const block = new Workspace(2);
  while (block.next(out.length)) {
    block.load(TOTAL, offset);
    for (let j = 0; j < columns.length; j++) {
      block.load(COLUMN, columns[j]);
      block.addScaled(TOTAL, COLUMN, coefficients[j]);
    }
    block.store(TOTAL, out);
  }
  return out;
}

/** Leaves this block of `values` in `COLUMN`, and `exp(factor × values)` in `TOTAL`. */
function loadExponential(block: Workspace, values: Float64Array, factor: number): void {
  block.load(TOTAL);
  block.load(COLUMN, values);
  block.addScaled(TOTAL, COLUMN, factor);
  block.exp(TOTAL);
}

/** Writes `exp(factor × values)` into `out`, which may be `values`. */
export function exponential(values: Float64Array, factor: number, out: Float64Array): Float64Array {
  const block = new Workspace(2);
  while (block.next(out.length)) {
    loadExponential(block, values, factor);
    block.store(TOTAL, out);
  }
  return out;
}

/** Σ w exp(factor × value), and the same with each term times its value. The exponentials go into any `out`. */
export function exponentialSums(
  values: Float64Array,
  factor: number,
  weights?: Float64Array,
  out?: Float64Array,
): [number, number] {
  const block = new Workspace(3);
  let [plain, timesValue] = [0, 0];
  while (block.next(values.length)) {
    loadExponential(block, values, factor);
    if (out) block.store(TOTAL, out);
    if (weights) {
      block.load(WEIGHT, weights);
      block.multiply(TOTAL, TOTAL, WEIGHT);
    }
    plain += block.total(TOTAL);
    block.multiply(TOTAL, TOTAL, COLUMN);
    timesValue += block.total(TOTAL);
  }
  return [plain, timesValue];
}
