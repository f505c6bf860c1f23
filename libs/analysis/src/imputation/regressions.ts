// What each incomplete variable is imputed from: the models' own terms, so that the copies keep what the models ask about.
import { cached, InputError } from '#common';
import type { Design, IncompleteVariable, Piece, Predictor } from '#estimation';
import {
  asFactor,
  buildDesign,
  deparse,
  evaluateBasis,
  evaluateColumn,
  needsOf,
  type Doubt,
  type Expression,
  type Frame,
} from '#formula';
import { MODEL_TRAITS, type Imputed } from '#protocol';
import type { Column, FactorColumn } from '#tables';
import { listed } from '../result/warnings/wording.js';
import type { Rows } from '../rows/rows.js';
import { countOf } from './gaps.js';
import { outcomeColumns } from './outcome.js';

const MOST_LEVELS = 50;
/** Of one factor's regression, whose information matrix is factored many times. */
const MOST_COEFFICIENTS = 1500;
/** The observed rows that a regression needs beyond one for each predictor. */
const SPARE_ROWS = 3;

export interface Regressions {
  /** In the order of the `gaps` that they were made for. */
  variables: IncompleteVariable[];
  methods: Imputed['variables'][number]['method'][];
  predictors: Predictor[];
  warnings: Doubt[];
}

/** Numbered afresh, without the levels that no row has. */
function presentLevels(column: Column): FactorColumn {
  const { codes, labels } = asFactor(column);
  const present = [...new Set(codes)].sort((a, b) => a - b);
  const places = labels.map((_, code) => present.indexOf(code));
  return { type: 'factor', codes: codes.map((code) => places[code]), labels: present.map((code) => labels[code]) };
}

function valuesOf(column: Column): Float64Array[] {
  if (column.type !== 'factor') return [column.values];
  const { codes, labels } = presentLevels(column);
  return labels.slice(1).map((_, k) => {
    const values = new Float64Array(codes.length);
    for (let row = 0; row < values.length; row++) values[row] = Number(codes[row] === k + 1);
    return values;
  });
}

/** A factor, a number that `factor()` takes, or one with two values. */
export function isCategorical(name: string, column: Column, { usage }: Pick<Rows, 'usage'>): boolean {
  if (column.type === 'factor') return true;
  const text = deparse({ kind: 'name', name });
  const calls = [...needsOf(usage).sharedCalls.keys()];
  if (
    calls.some((call) =>
      ['factor', 'as.factor'].some((one) => call === `${one}(${text})` || call.startsWith(`${one}(${text},`)),
    )
  )
    return true;
  const [first] = column.values;
  const second = column.values.find((value) => value !== first);
  return column.values.every((value) => value === first || value === second);
}

const products = (factors: Piece[][]): Predictor[] =>
  factors.reduce<Predictor[]>((all, pieces) => all.flatMap((own) => pieces.map((piece) => [...own, piece])), [[]]);

class RegressionBuilder {
  /** By a text that names them, so that a term of several models enters once. */
  private readonly predictors = new Map<string, Predictor[]>();
  private readonly omitted = new Set<string>();
  private readonly incomplete: string[];
  private readonly categories = new Map<string, FactorColumn>();
  private readonly outcome: Piece[];
  private readonly frame: Frame;

  constructor(
    private readonly rows: Rows,
    private readonly columns: Map<string, Column>,
    private readonly gaps: Map<string, Uint8Array>,
  ) {
    this.frame = rows.frame;
    this.incomplete = [...gaps.keys()];
    const isOrdered = MODEL_TRAITS[rows.usage.model].outcome === 'ordered';
    this.outcome = outcomeColumns(rows.sample.outcome, isOrdered, () => this.completeTerms()).map((values) => ({
      values,
    }));
    for (const [name, column] of columns) {
      if (name === rows.usage.sampling?.strata || isCategorical(name, column, rows))
        this.categories.set(name, presentLevels(column));
    }
  }

  build(): Regressions {
    const { formulas, sampling = {} } = this.rows.usage;
    this.add('~outcome', () => [this.outcome]);
    const parts = formulas.flatMap((formula) => [...formula.parts, ...formula.offsets]);
    for (const name of this.columns.keys()) this.addVariable(name, parts);
    for (const part of parts.filter(({ variables }) => variables.length > 1)) this.addInteraction(part.text, [part]);
    for (const { label, parts: own } of formulas.flatMap(({ terms }) => terms)) {
      if (own.length > 1) this.addInteraction(label, own);
    }
    const predictors = [...this.predictors.values()].flat();
    const variables = this.incomplete.map((name, place) => this.regressionOf(name, place, predictors));
    const methods = variables.map((variable) => {
      if (!('codes' in variable)) return 'predictive-mean-matching' as const;
      return variable.codes.includes(2) ? 'multinomial' : 'logistic';
    });
    const warnings: Doubt[] = [];
    if (this.omitted.size > 0) {
      const message = `The imputation does not keep the form of ${listed([...this.omitted])}, so an estimate that rests on it may be drawn towards no effect, or towards a straight line. Compare it with that of the complete cases, or make the copies with a tool that keeps it, and read them with \`imputation.column\`.`;
      warnings.push({ code: 'imputation-omits-term', message });
    }
    if (sampling.cluster !== undefined && this.rows.sample.sampling?.clusterCount !== this.frame.n) {
      const message = `The imputation treats the rows of each ${sampling.cluster} as unrelated, so intervals may be too narrow for a variable that differs mostly between clusters. If they are few, list a factor that names them under \`imputation.auxiliary\`.`;
      if (!this.columns.has(sampling.cluster)) warnings.push({ code: 'imputation-ignores-clusters', message });
    }
    return { variables, methods, predictors, warnings };
  }

  /** The first model's columns that have no gaps. */
  private completeTerms(): Design {
    const [formula] = this.rows.usage.formulas;
    if (!formula) return { names: [], columns: [] };
    const { names, columns, factors } = buildDesign(formula, this.frame, 'cox', true);
    const isComplete = (_: unknown, j: number): boolean =>
      factors[j].every(({ part }) => !part.variables.some((name) => this.gaps.has(name)));
    return { names: names.filter(isComplete), columns: columns.filter(isComplete) };
  }

  private add(key: string, factors: () => Piece[][]): void {
    cached(this.predictors, key, () => products(factors()));
  }

  private pieces(all: Float64Array[], names: string[]): Piece[] {
    const place = this.incomplete.findIndex((name) => names.includes(name));
    return all.map((values) => ({ values, variable: place < 0 ? undefined : place }));
  }

  private valuesOfPart(part: Expression): Float64Array[] {
    return evaluateBasis(part, this.frame) ?? valuesOf(evaluateColumn(part, this.frame));
  }

  /** Those parts of a variable alone that are numbers, such as its logarithm or its spline. */
  private curvesOf(name: string, parts: Expression[]): Expression[] {
    const own = parts.filter(
      (part) =>
        part.variables.join('\0') === name &&
        (evaluateBasis(part, this.frame) || evaluateColumn(part, this.frame).type === 'number'),
    );
    return [...new Map(own.map((part) => [part.text, part])).values()];
  }

  private addVariable(name: string, parts: Expression[]): void {
    const own = parts.filter(({ variables }) => variables.join('\0') === name);
    const categories = this.categories.get(name);
    if (categories && own.length === 0 && categories.labels.length > MOST_LEVELS) {
      if (this.gaps.has(name) || this.rows.usage.imputation?.auxiliary?.includes(name)) throw this.tooManyLevels(name);
      this.omitted.add(`the many levels of ${name}`);
    } else if (categories) {
      this.add(`~variable ${name}`, () => [this.pieces(valuesOf(categories), [name])]);
    } else {
      for (const part of own) this.add(part.text, () => [this.pieces(this.valuesOfPart(part), [name])]);
      if (this.curvesOf(name, parts).length > 0) return;
      this.add(`~variable ${name}`, () => [this.pieces(valuesOf(this.columns.get(name) as Column), [name])]);
    }
  }

  /** If the effect of x varies with z, so does that of the outcome on x: hence the outcome's products with z. */
  private addInteraction(label: string, parts: Expression[]): void {
    const isIncomplete = ({ variables }: Expression): boolean => variables.some((name) => this.gaps.has(name));
    if (parts.some((part) => part.variables.length > 1 && isIncomplete(part))) return void this.omitted.add(label);
    const factors = (own: Expression[]): Piece[][] =>
      own.map((part) => this.pieces(this.valuesOfPart(part), part.variables));
    const keyOf = (own: Expression[]): string => String(own.map(({ text }) => text).sort());
    this.add(keyOf(parts), () => factors(parts));
    for (const part of parts.filter(isIncomplete)) {
      const others = parts.filter((other) => other !== part);
      this.add(`~outcome ${keyOf(others)}`, () => [this.outcome, ...factors(others)]);
    }
  }

  private regressionOf(name: string, place: number, predictors: Predictor[]): IncompleteVariable {
    const gaps = this.gaps.get(name) as Uint8Array;
    const count = predictors.filter((pieces) => pieces.every(({ variable }) => variable !== place)).length;
    const observed = gaps.length - countOf(gaps);
    const categories = this.categories.get(name);
    const levels = categories?.labels.length ?? 0;
    if (levels > MOST_LEVELS || (levels - 1) * count > MOST_COEFFICIENTS) throw this.tooManyLevels(name);
    if (observed < count + SPARE_ROWS) {
      const message = `${this.frame.source}: ${name} is observed in only ${observed} rows, too few to impute it from ${count} predictors. Leave it out, or use fewer terms and auxiliary variables.`;
      throw new InputError('too-few-observed', message, { variable: name });
    }
    if (categories && levels > 1) return { gaps, codes: categories.codes };
    // The first model that takes it as a number says on which scale it is linear.
    const curves = this.rows.usage.formulas
      .map((formula) => this.curvesOf(name, [...formula.parts, ...formula.offsets]))
      .find((own) => own.length > 0);
    const scales = curves?.flatMap((part) => this.valuesOfPart(part)) ?? [];
    if (scales.length === 1) return { gaps, values: scales[0] };
    for (const { text } of curves ?? []) this.omitted.add(text);
    const column = this.columns.get(name) as Column;
    return { gaps, values: column.type === 'factor' ? new Float64Array(gaps.length) : column.values };
  }

  private tooManyLevels(name: string): InputError {
    const count = this.categories.get(name)?.labels.length;
    const task = this.gaps.has(name) ? 'to impute' : 'to impute from';
    const message = `${this.frame.source}: ${name} has ${count} levels, too many ${task}: the limits are ${MOST_LEVELS} levels, and ${MOST_COEFFICIENTS} levels times predictors. Merge levels, or leave it out.`;
    return new InputError('too-many-levels-to-impute', message, { variable: name });
  }
}

/** `columns` are all that may help, by the frame's rows. Each has some observed value of its own in its `gaps`. */
export function regressionsOf(rows: Rows, columns: Map<string, Column>, gaps: Map<string, Uint8Array>): Regressions {
  return new RegressionBuilder(rows, columns, gaps).build();
}
