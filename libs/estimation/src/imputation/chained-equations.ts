// Multiple imputation by chained equations. Every imputed value is some observed row's, so a copy is only a donor for
// each gap, and whatever is derived from one variable follows it without being worked out again.
import { range } from '../algebra/dense.js';
import { Random } from '../random.js';
import { Matcher } from './matching.js';
import { Multinomial } from './multinomial.js';
import type { Imputer, Regression } from './posterior.js';

/** Whatever it holds in its gaps is never read. A factor's `codes` number its observed levels from 0. */
export type IncompleteVariable = { gaps: Uint8Array } & ({ values: Float64Array } | { codes: Int32Array });

/** A function of at most one incomplete `variable`, which is given by its place. */
export interface Piece {
  values: Float64Array;
  variable?: number;
}

/** The product of some pieces. It helps to impute every variable that none of them depends on. */
export type Predictor = Piece[];

/** A predictor as the regressions take it, at the current donors. */
interface Working {
  pieces: Predictor;
  values: Float64Array;
  centre: number;
  unit: number;
}

export function rowsWhere(gaps: Uint8Array, wanted: number): Int32Array {
  const rows = new Int32Array(gaps.length);
  let count = 0;
  for (let row = 0; row < gaps.length; row++) if (gaps[row] === wanted) rows[count++] = row;
  return rows.slice(0, count);
}

/** The unit is the distance between two values, or else two standard deviations, so that one prior suits all. */
function standardize(values: Float64Array): Pick<Working, 'centre' | 'unit'> {
  const first = values[0];
  const second = values.find((value) => value !== first) ?? first;
  let total = 0;
  let squares = 0;
  let isBinary = true;
  for (let row = 0; row < values.length; row++) {
    const value = values[row] - first;
    total += value;
    squares += value * value;
    isBinary &&= value === 0 || values[row] === second;
  }
  const mean = total / values.length;
  const centre = first + mean;
  const unit = (isBinary ? Math.abs(second - first) : 2 * Math.sqrt(squares / values.length - mean ** 2)) || 1;
  for (let row = 0; row < values.length; row++) values[row] = (values[row] - centre) / unit;
  return { centre, unit };
}

export class ChainedEquations {
  private readonly everyRow: Int32Array;
  private readonly donors: Int32Array[];
  private readonly predictors: Working[];
  private readonly regressions: Regression[];
  private readonly imputers: Imputer[];

  /** Each variable needs at least three more observed rows than it has predictors. */
  constructor(variables: IncompleteVariable[], predictors: Predictor[]) {
    const n = variables[0].gaps.length;
    this.everyRow = rowsWhere(new Uint8Array(n), 0);
    const constant = new Float64Array(n).fill(1);
    this.donors = variables.map(() => this.everyRow.slice());
    this.predictors = predictors.map((pieces) => ({ pieces, values: new Float64Array(n), centre: 0, unit: 1 }));
    this.regressions = variables.map(({ gaps }, variable) => {
      const isObserved = new Float64Array(n);
      for (let row = 0; row < n; row++) isObserved[row] = 1 - gaps[row];
      const others = this.predictors.filter(({ pieces }) => pieces.every((piece) => piece.variable !== variable));
      const columns = [constant, ...others.map(({ values }) => values)];
      return { columns, isObserved, observed: rowsWhere(gaps, 0), missing: rowsWhere(gaps, 1) };
    });
    this.start(new Random('units'));
    for (const predictor of this.predictors) {
      this.derive(predictor, this.everyRow);
      Object.assign(predictor, standardize(predictor.values));
    }
    const spare: Float64Array[] = [];
    const scratch = (index: number): Float64Array => (spare[index] ??= new Float64Array(n));
    this.imputers = variables.map((variable, j) => {
      if ('codes' in variable) return new Multinomial(this.regressions[j], variable.codes, scratch);
      const response = new Float64Array(n);
      for (let row = 0; row < n; row++) response[row] = variable.values[this.donors[j][row]];
      standardize(response);
      return new Matcher(this.regressions[j], response, scratch);
    });
  }

  /** For each variable, the row whose value each row has in one copy. The next call writes over them. */
  run(random: Random, iterations: number): Int32Array[] {
    const variables = range(this.imputers.length);
    this.start(random);
    for (const variable of variables) {
      this.imputers[variable].restart?.();
      this.follow(variable);
    }
    // A lone variable's regression is the same at every pass.
    for (let left = variables.length > 1 ? iterations : 1; left > 0; left--) {
      for (const variable of variables) {
        this.imputers[variable].impute(this.donors[variable], random, left === 1);
        this.follow(variable);
      }
    }
    return this.donors;
  }

  private start(random: Random): void {
    this.regressions.forEach(({ observed, missing }, variable) => {
      const donors = this.donors[variable];
      for (let i = 0; i < missing.length; i++) donors[missing[i]] = observed[random.below(observed.length)];
    });
  }

  private follow(variable: number): void {
    for (const predictor of this.predictors) {
      if (!predictor.pieces.some((piece) => piece.variable === variable)) continue;
      this.derive(predictor, this.regressions[variable].missing);
    }
  }

  private derive({ pieces, values, centre, unit }: Working, rows: Int32Array): void {
    for (const [k, { values: own, variable }] of pieces.entries()) {
      const donors = variable === undefined ? this.everyRow : this.donors[variable];
      const isLast = k === pieces.length - 1;
      const shift = isLast ? centre : 0;
      const scale = isLast ? 1 / unit : 1;
      for (let i = 0; i < rows.length; i++) {
        const row = rows[i];
        values[row] = ((k > 0 ? values[row] : 1) * own[donors[row]] - shift) * scale;
      }
    }
  }
}
