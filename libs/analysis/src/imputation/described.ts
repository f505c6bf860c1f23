// What a reviewer asks of an imputation: what was missing, what was put there, and what the complete rows alone say.
import { InputError } from '#common';
import { aggregate, average, fitInternal, rowsWhere } from '#estimation';
import { asFactor } from '#formula';
import type { Imputed, Plan } from '#protocol';
import type { Column } from '#tables';
import type { Aggregates } from '../internal/aggregates.js';
import { inference } from '../result/fitted.js';
import type { Rows } from '../rows/rows.js';
import { countOf, gapsOf, incompleteRows } from './gaps.js';
import { isCategorical } from './regressions.js';

type Variable = Imputed['variables'][number];
const MOST_LEVELS = 50;

/** Of some rows: the share of each of some `labels`, or else the mean and standard deviation. */
function valuesOf(column: Column, rows: Int32Array, labels?: string[]): Variable['observed'] {
  const count = rows.length;
  if (count === 0) return {};
  if (labels || column.type === 'factor') {
    const { codes, labels: own } = asFactor(column);
    const counts = new Int32Array(own.length);
    for (let k = 0; k < rows.length; k++) counts[codes[rows[k]]]++;
    return { levels: labels?.map((label) => ({ label, share: (counts[own.indexOf(label)] ?? 0) / count })) };
  }
  const { values } = column;
  const first = values[rows[0]];
  let total = 0;
  let squares = 0;
  for (let k = 0; k < count; k++) {
    const value = values[rows[k]] - first;
    total += value;
    squares += value * value;
  }
  return {
    mean: first + total / count,
    sd: Math.sqrt(Math.max(squares - total ** 2 / count, 0) / Math.max(count - 1, 1)),
  };
}

/** Gathers each variable's imputed values as the copies go by. */
export class ImputedValues {
  private readonly variables: {
    name: string;
    gaps: Uint8Array;
    missing: Int32Array;
    labels?: string[];
    copies: Variable['imputed'][];
  }[];

  constructor(private readonly first: Rows) {
    const { frame } = first;
    this.variables = [...gapsOf(frame)]
      .filter(([, gaps]) => gaps.includes(1))
      .map(([name, gaps]) => {
        const labels = isCategorical(name, frame.column(name), first) ? asFactor(frame.column(name)).labels : undefined;
        return {
          name,
          gaps,
          missing: rowsWhere(gaps, 1),
          labels: labels && labels.length <= MOST_LEVELS ? labels : undefined,
          copies: [],
        };
      });
  }

  add({ frame }: Rows): void {
    for (const { name, missing, labels, copies } of this.variables)
      copies.push(valuesOf(frame.column(name), missing, labels));
  }

  describe(): Variable[] {
    const { frame } = this.first;
    return this.variables.map(({ name, gaps, labels, copies }) => ({
      name,
      missing: countOf(gaps),
      method: frame.copies?.methods?.get(name),
      observed: valuesOf(frame.column(name), rowsWhere(gaps, 0), labels),
      imputed: average(copies),
    }));
  }
}

export function completeCasesOf(plan: Plan, rows: Rows, { isEmpirical }: Aggregates): Imputed['completeCases'] {
  const kept = rowsWhere(incompleteRows(rows.frame), 0);
  if (kept.length === 0) return undefined;
  try {
    const own = rows.withFrame(rows.frame.subset(kept));
    const design = own.design(plan.formula);
    const variance = isEmpirical ? 'empirical' : plan.variance;
    const {
      n,
      estimate,
      working,
      reported = working,
    } = aggregate(own.sample, fitInternal(own.sample, design), [], { variance, design });
    const coefficients = design.names.map((term, j) => {
      const { se, lower, upper, p } = inference({ estimate: estimate[j], se: Math.sqrt(reported.estimate[j][j] / n) });
      return { term, estimate: estimate[j], se, lower, upper, p };
    });
    return coefficients.every(({ p }) => Number.isFinite(p)) ? { n, coefficients } : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
