/** Each operator and function on one row's numbers. True is 1. */
export const OPERATORS: Record<string, (left: number, right: number) => number> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => left / right,
  '^': (left, right) => (right === 2 ? left * left : left ** right),
  '==': (left, right) => Number(left === right),
  '!=': (left, right) => Number(left !== right),
  '<': (left, right) => Number(left < right),
  '<=': (left, right) => Number(left <= right),
  '>': (left, right) => Number(left > right),
  '>=': (left, right) => Number(left >= right),
  '&': (left, right) => left & right,
  '|': (left, right) => left | right,
  pmin: Math.min,
  pmax: Math.max,
};

export const FUNCTIONS: Record<string, (value: number) => number> = {
  log: Math.log,
  log2: Math.log2,
  log10: Math.log10,
  log1p: Math.log1p,
  sqrt: Math.sqrt,
  exp: Math.exp,
  abs: Math.abs,
};

export function applyOperator(operator: string, left: Float64Array, right: Float64Array): Float64Array {
  const operation = OPERATORS[operator];
  const values = new Float64Array(left.length);
  for (let row = 0; row < values.length; row++) values[row] = operation(left[row], right[row]);
  return values;
}

/** An order comparison with one number. Subgroups are mostly these, and a call for each row would be most of their cost. */
export function compareWith<Truths extends Float64Array | Uint8Array>(
  operator: string,
  left: Float64Array,
  bound: number,
  values: Truths,
): Truths {
  const [below, equal, above] = [-1, 0, 1].map((side) => OPERATORS[operator](side, 0));
  for (let row = 0; row < values.length; row++) {
    values[row] = equal + (below - equal) * Number(left[row] < bound) + (above - equal) * Number(left[row] > bound);
  }
  return values;
}

export function applyFunction(operation: (value: number) => number, argument: Float64Array): Float64Array {
  const values = new Float64Array(argument.length);
  for (let row = 0; row < values.length; row++) values[row] = operation(argument[row]);
  return values;
}

/** The first row that is neither 0 nor 1, or -1. */
export function firstNonBinary(values: Float64Array): number {
  // One test, not two: whether a row is 0 cannot be predicted, and a wrong guess costs more than the arithmetic.
  for (let row = 0; row < values.length; row++) if (values[row] * (values[row] - 1) !== 0) return row;
  return -1;
}

export function firstNonFinite(values: Float64Array): number {
  for (let row = 0; row < values.length; row++) if (!Number.isFinite(values[row])) return row;
  return -1;
}

export function firstNegative(values: Float64Array): number {
  for (let row = 0; row < values.length; row++) if (values[row] < 0) return row;
  return -1;
}
