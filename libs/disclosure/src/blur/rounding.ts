import type { Description, Summary } from '#protocol';
import { conditionalErrors } from './errors.js';

/** A step is at most this share of a standard error. Later rounds must settle to less than their sum's. */
const FINENESS = { first: 1 / 50, later: 1 / 10_000 };
const MOST_DIGITS = 12;
/** Fewer degrees of freedom than this shape an interval, and so stay exact. */
const MANY_CLUSTERS = 50;

export const toFive = (count: number): number => 5 * Math.round(count / 5);

/** To the largest power of ten that is at most `step`. */
function rounded(value: number, step: number): number {
  const exponent = Math.floor(Math.log10(step));
  const steps = Math.round(value / 10 ** exponent);
  return (Math.abs(steps) < 10 ** MOST_DIGITS ? Number(`${steps}e${exponent}`) : toMostDigits(value)) + 0;
}

const toMostDigits = (value: number): number => Number(value.toPrecision(MOST_DIGITS));

/** As a paper prints it: 61.3 (10.2), and whole percentages until one patient is far less than that. */
function printed({ variables, ...counts }: Description, n: number): Description {
  return {
    ...counts,
    variables: variables.map(({ name, mean = 0, sd = 0, levels }) =>
      levels
        ? {
            name,
            levels: levels.map(({ label, share }) => ({ label, share: rounded(share, n < 1000 ? 0.01 : 0.001) })),
          }
        : { name, mean: rounded(mean, sd / 20), sd: rounded(sd, sd / 20) },
    ),
  };
}

/**
 * Counts to 5, and figures to well below their standard errors. Those are the errors given all the other figures:
 * an intercept beside a calendar year is vague by itself, and their combination is not.
 */
export function roundSummary(summary: Summary): Summary {
  const { n, rowsDropped, estimates, covariance, information, residualSquares, description, design, excluded } =
    summary;
  const errors = conditionalErrors(covariance);
  const fineness = information ? FINENESS.later : FINENESS.first;
  const ifMany = (count: number): number => (count < MANY_CLUSTERS ? count : toFive(count));
  return {
    ...summary,
    n: Math.max(5, toFive(n)),
    rowsDropped: toFive(rowsDropped),
    estimates: estimates.map((estimate, j) => rounded(estimate, fineness * errors[j])),
    covariance: covariance.map((row, i) =>
      row.map((entry, j) => rounded(entry, (fineness * (errors[i] * errors[j])) / (2 * errors.length))),
    ),
    ...(information && { information: information.map((row) => row.map(toMostDigits)) }),
    ...(residualSquares && { residualSquares: residualSquares.map(toMostDigits) }),
    ...(description && { description: printed(description, n) }),
    ...(design && { design: { clusters: ifMany(design.clusters), df: ifMany(design.df) } }),
    ...(excluded && {
      excluded: excluded.map((step) => ({ ...step, rows: toFive(step.rows), unknown: toFive(step.unknown) })),
    }),
  };
}
