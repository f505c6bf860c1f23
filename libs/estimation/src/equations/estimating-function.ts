import { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { dot, inverseIfDefinite, matrixOf, times } from '../algebra/dense.js';
import { sum } from '../rows/columns.js';
import { TOLERANCE } from '../tolerances.js';
import type { EquationParameters, EquationStudy } from './types.js';

export function invalidEquations(message: string): InputError {
  return new InputError('invalid-equations', message);
}

/** A user's g over the internal rows. */
export class EstimatingFunction<Row> {
  /** q */
  readonly size: number;

  constructor(
    private readonly study: EquationStudy<Row>,
    private readonly rows: Row[],
    start: EquationParameters,
  ) {
    this.size = study.g(rows[0], start).length;
    if (!(this.size > start.pi.length)) {
      throw invalidEquations(`g must return an array of more numbers than \`pi\` has (${start.pi.length}).`);
    }
  }

  /** Each equation's value in each row. */
  columns(parameters: EquationParameters): Float64Array[] {
    const columns = Array.from({ length: this.size }, () => new Float64Array(this.rows.length));
    this.rows.forEach((row, i) => {
      const values = this.study.g(row, parameters);
      if (values.length !== this.size || !values.every(Number.isFinite)) {
        throw invalidEquations(`g must return ${this.size} finite numbers, and for row ${i + 1} it does not.`);
      }
      for (let k = 0; k < this.size; k++) columns[k][i] = values[k];
    });
    return columns;
  }

  mean(parameters: EquationParameters): number[] {
    return this.columns(parameters).map((column) => sum(column) / column.length);
  }

  /** The mean derivative in one group of parameters, whose natural sizes are `scales`. */
  slope(parameters: EquationParameters, name: keyof EquationParameters, scales: number[]): Matrix {
    const exact = this.study.derivatives?.[name];
    const slope = new Matrix(this.size, scales.length);
    if (exact) {
      this.rows.forEach((row, i) => {
        const values = exact(row, parameters);
        if (
          values.length !== this.size ||
          !values.every((line) => line.length === scales.length && line.every(Number.isFinite))
        ) {
          throw invalidEquations(
            `derivatives.${name} must return ${this.size} arrays of ${scales.length} finite numbers, and for row ${i + 1} it does not.`,
          );
        }
        slope.add(values);
      });
      return slope.div(this.rows.length);
    }
    scales.forEach((scale, j) => {
      const value = parameters[name][j];
      const step = TOLERANCE.differenceStep * (scale || Math.abs(value) || 1);
      const [above, below] = [step, -step].map((change) =>
        this.mean({ ...parameters, [name]: parameters[name].with(j, value + change) }),
      );
      slope.setColumn(
        j,
        above.map((mean, k) => (mean - below[k]) / (2 * step)),
      );
    });
    return slope;
  }

  nuisanceSlope(parameters: EquationParameters): Matrix {
    const scales = parameters.pi.map((value, j) => Math.max(Math.abs(value), Math.abs(this.study.pi?.[j] || 1)));
    return this.slope(parameters, 'pi', scales);
  }

  /** π̃: the value that brings the means of g nearest zero, each in units of its own size, by Gauss–Newton steps. */
  fitNuisance(start: EquationParameters): EquationParameters {
    if (start.pi.length === 0) return start;
    const sizes = this.columns(start).map((column) => Math.sqrt(dot(column, column) / column.length) || 1);
    const scaledMean = (at: EquationParameters): number[] => this.mean(at).map((mean, k) => mean / sizes[k]);
    let current = start;
    for (let iteration = 0; iteration < 200; iteration++) {
      const raw = this.nuisanceSlope(current);
      const transposed = matrixOf(raw.columns, raw.rows, (j, k) => raw.get(k, j) / sizes[k]);
      const inverted = inverseIfDefinite(transposed.mmul(transposed.transpose()), TOLERANCE.collinear);
      if (!inverted) break;
      const gaps = scaledMean(current);
      const gradient = times(transposed, gaps);
      const step = times(inverted, gradient);
      // Any start this close is as good: the update estimates π again.
      if (dot(step, gradient) < TOLERANCE.singular) return current;
      const from = current;
      for (let length = 1; length > TOLERANCE.convergence && current === from; length /= 2) {
        const candidate = { ...from, pi: from.pi.map((value, j) => value - length * step[j]) };
        if (this.improves(() => scaledMean(candidate), gaps)) current = candidate;
      }
      if (current === from) break;
    }
    throw invalidEquations(
      'The equations could not be solved for `pi`. Check that g depends on each entry, and start nearer.',
    );
  }

  /** A trial step may leave the region where g is finite. */
  private improves(trial: () => number[], gaps: number[]): boolean {
    try {
      const next = trial();
      return dot(next, next) < dot(gaps, gaps);
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  }
}
