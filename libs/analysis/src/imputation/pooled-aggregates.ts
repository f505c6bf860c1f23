// The internal rows' copies are pooled first, and then updated once.
import { InputError } from '#common';
import { average, barnardRubin, jointPlus, poolAggregates } from '#estimation';
import { parseExpression, type Copies } from '#formula';
import { IMPUTATION_DEFAULTS, MODEL_TRAITS, type Plan } from '#protocol';
import type { Aggregates } from '../internal/aggregates.js';
import type { InternalStudy } from '../internal/internal.js';
import { overlapCondition } from '../internal/overlap.js';
import { finiteJson } from '../result/finite.js';
import type { Quantity } from '../result/fitted.js';
import { completeCasesOf, ImputedValues } from './described.js';
import { countOf, incompleteRows } from './gaps.js';
import { mapCopies } from './pooled-figures.js';

/** The share of the variance between copies that is taken away, to see what it adds to an updated estimate's. */
const NUDGE = 1e-3;

function requireObservedOverlap({ studies }: Plan, { gaps }: Copies): void {
  for (const { name, overlap = 'all' } of studies) {
    const variable = parseExpression(overlapCondition(overlap)).variables.find((one) => gaps.has(one));
    if (variable === undefined) continue;
    const message = `Study "${name}": its \`overlap\` uses ${variable}, which has missing values. \`imputation\` cannot say which study a row came from: fill that column in.`;
    throw new InputError('imputation-with-overlap', message, { variable });
  }
}

/** As mice counts them. */
function completeDf({ model, n, events = n, terms, design }: Aggregates): number {
  const size = MODEL_TRAITS[model].outcome === 'survival' ? events : n;
  return design?.df ?? Math.max(size - terms.length, 1);
}

/** The aggregates of the internal rows, pooled over their copies if they have any. */
export function overCopies(internal: InternalStudy, aggregatesOf: (copy: InternalStudy) => Aggregates): Aggregates {
  const { plan, rows } = internal;
  const { copies } = rows.frame;
  if (!copies) return aggregatesOf(internal);
  requireObservedOverlap(plan, copies);
  const values = new ImputedValues(rows);
  const all = mapCopies(rows, (copy) => {
    values.add(copy);
    return aggregatesOf({ ...internal, rows: copy, onProgress: undefined });
  });
  const [first] = all;
  const { pooled, between } = poolAggregates(all);
  const events = average(all.map((one) => one.events));
  const { column, auxiliary, seed } = { ...IMPUTATION_DEFAULTS, ...plan.imputation };
  return finiteJson({
    ...first,
    ...pooled,
    studies: pooled.studies.map((study, m) => ({ ...study, question: first.studies[m].question })),
    events: events && Math.round(events),
    description: average(all.map(({ description }) => description)),
    imputation: {
      copies: copies.count,
      ...(column === undefined
        ? { seed, iterations: copies.iterations, auxiliary }
        : { column, isInferred: copies.isInferred || undefined }),
      incompleteRows: countOf(incompleteRows(rows.frame)),
      variables: values.describe(),
      completeCases: completeCasesOf(plan, rows, first),
    },
    pooling: { between, df: average(all.map(completeDf)) },
  });
}

type Pooling = (gradient: Quantity['gradient'], variance: number) => ReturnType<typeof barnardRubin>;

/**
 * What the copies make of any function of the estimates, before the update and after it. `covariance` is the updated
 * one, and `updated` makes it again from other aggregates.
 */
export function poolingOf(
  aggregates: Aggregates,
  covariance: number[][],
  updated: (aggregates: Aggregates) => number[][],
): { internal?: Pooling; integrated?: Pooling } {
  const { pooling, imputation, n, working, reported = working } = aggregates;
  if (!pooling || !imputation) return {};
  const from =
    (between: (i: number, j: number) => number): Pooling =>
    (gradient, variance) => {
      let part = 0;
      for (const [i, slope] of gradient) for (const [j, other] of gradient) part += slope * other * between(i, j);
      return barnardRubin(Math.min(Math.max(part / variance || 0, 0), 1 - NUDGE), imputation.copies, pooling.df);
    };
  const nudged = updated({ ...aggregates, reported: jointPlus(reported, pooling.between, -NUDGE) });
  return {
    internal: from((i, j) => pooling.between.estimate[i][j] / n),
    integrated: from((i, j) => (covariance[i][j] - nudged[i][j]) / NUDGE),
  };
}
