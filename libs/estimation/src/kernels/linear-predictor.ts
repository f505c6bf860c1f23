import { Workspace } from './workspace.js';

const [TOTAL, COLUMN, WEIGHT] = [0, 1, 2];

function loadPredictor(block: Workspace, columns: Float64Array[], coefficients: number[], offset?: Float64Array): void {
  block.load(TOTAL, offset);
  for (let j = 0; j < columns.length; j++) {
    block.load(COLUMN, columns[j]);
    block.addScaled(TOTAL, COLUMN, coefficients[j]);
  }
}

/** Writes the exponential of the linear predictor into `out`. */
export function writeRisks(
  out: Float64Array,
  columns: Float64Array[],
  coefficients: number[],
  offset?: Float64Array,
): void {
  const block = new Workspace(2);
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
  const block = new Workspace(2);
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

/** Σ w exp(factor × value), and the same with each term times its value. */
export function exponentialSums(values: Float64Array, factor: number, weights?: Float64Array): [number, number] {
  const block = new Workspace(3);
  let plain = 0;
  let timesValue = 0;
  while (block.next(values.length)) {
    loadPredictor(block, [values], [factor]);
    block.exp(TOTAL);
    if (weights) block.multiplyBy(TOTAL, WEIGHT, weights);
    plain += block.total(TOTAL);
    block.multiply(TOTAL, TOTAL, COLUMN);
    timesValue += block.total(TOTAL);
  }
  return [plain, timesValue];
}
