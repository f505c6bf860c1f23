import { byRows, divided } from './second-thread.js';
import { Workspace } from './workspace.js';

const [TOTAL, COLUMN, WEIGHT] = [0, 1, 2];

function loadPredictor(block: Workspace, columns: Float64Array[], coefficients: number[], offset?: Float64Array): void {
  block.load(TOTAL, offset);
  for (let j = 0; j < columns.length; j++) {
    block.load(COLUMN, columns[j]);
    block.addScaled(TOTAL, COLUMN, coefficients[j]);
  }
}

const combine = divided(
  'linear predictor',
  byRows,
  (out: Float64Array, columns: Float64Array[], coefficients: number[], offset: Float64Array | undefined): void => {
    const block = new Workspace(2);
    while (block.next(out.length)) {
      loadPredictor(block, columns, coefficients, offset);
      block.store(TOTAL, out);
    }
  },
);

/** Writes the exponential of the linear predictor into `out`. Its parts sum to Σ factor × predictor. */
export const writeRisks = divided(
  'risks',
  byRows,
  (
    out: Float64Array,
    columns: Float64Array[],
    coefficients: number[],
    offset: Float64Array | undefined,
    factors: Float64Array,
  ): number => {
    const block = new Workspace(2);
    let total = 0;
    while (block.next(out.length)) {
      loadPredictor(block, columns, coefficients, offset);
      block.load(COLUMN, factors);
      block.multiply(COLUMN, COLUMN, TOTAL);
      total += block.total(COLUMN);
      block.exp(TOTAL);
      block.store(TOTAL, out);
    }
    return total;
  },
);

/** Writes `offset + Σⱼ coefficients[j] × columns[j]` into `out`. */
export function linearPredictor(
  columns: Float64Array[],
  coefficients: number[],
  offset: Float64Array | undefined,
  out: Float64Array,
): Float64Array {
  combine(out, columns, coefficients, offset);
  return out;
}

const exponentiate = divided(
  'exponential',
  byRows,
  (values: Float64Array, factor: number, weights?: Float64Array, out?: Float64Array): [number, number] => {
    const block = new Workspace(3);
    let [plain, timesValue] = [0, 0];
    while (block.next(values.length)) {
      block.load(TOTAL);
      block.load(COLUMN, values);
      block.addScaled(TOTAL, COLUMN, factor);
      block.exp(TOTAL);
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
  },
);

/** Writes `exp(factor × values)` into `out`, which may be `values`. */
export function exponential(values: Float64Array, factor: number, out: Float64Array): Float64Array {
  exponentiate(values, factor, undefined, out);
  return out;
}

/** Σ w exp(factor × value), and the same with each term times its value. The exponentials go into any `out`. */
export function exponentialSums(
  values: Float64Array,
  factor: number,
  weights?: Float64Array,
  out?: Float64Array,
): [number, number] {
  return exponentiate(values, factor, weights, out).reduce(([a, b], [c, d]) => [a + c, b + d]);
}
