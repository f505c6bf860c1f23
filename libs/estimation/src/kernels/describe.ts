import { Workspace } from './workspace.js';

export interface Description {
  lowest: number;
  highest: number;
  mean: number;
  /** With n in the denominator. */
  sd: number;
}

/** Of finite values, in one pass. */
export function describeColumn(values: Float64Array): Description {
  const block = new Workspace(1, 1, 4);
  const [n, origin] = [values.length, values[0]];
  while (block.next(n)) {
    block.load(0, values);
    block.describe(0, origin);
  }
  const [lowest, highest, sum, squares] = [0, 1, 2, 3].map((cell) => block.sum(0, cell));
  return { lowest, highest, mean: origin + sum / n, sd: Math.sqrt(squares / n - (sum / n) ** 2) };
}
