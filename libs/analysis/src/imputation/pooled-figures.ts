// A site's figures over its copies, and the rows to which its rules must hold them.
import { located } from '#common';
import { average, betweenCopies, plusMultiple } from '#estimation';
import type { Frame } from '#formula';
import type { Pooled } from '#protocol';
import type { Rows } from '../rows/rows.js';
import { countOf, incompleteRows } from './gaps.js';

/** The rows of `whole` that `like` has, in its order. */
function narrowedLike(whole: Frame, like: Frame): Frame {
  const place = ({ places }: Frame, row: number): number => places?.[row] ?? row;
  let isSame = whole.n === like.n;
  for (let row = 0; isSame && row < like.n; row++) isSame = place(whole, row) === place(like, row);
  if (isSame) return whole;
  const rowAt = new Int32Array(whole.fileRows);
  for (let row = 0; row < whole.n; row++) rowAt[place(whole, row)] = row;
  return whole.subset(new Int32Array(like.n).map((_, row) => rowAt[place(like, row)]));
}

/** What each copy gives. One copy at a time is in memory, beside the first. */
export function mapCopies<T>(rows: Rows, derive: (copy: Rows) => T): T[] {
  const { frame } = rows;
  const results = [derive(rows)];
  for (let copy = 1; frame.copies && copy < frame.copies.count; copy++) {
    const own = rows.withFrame(narrowedLike(frame.copies.frame(copy), frame));
    try {
      results.push(derive(own));
    } catch (error) {
      throw located(`In imputed copy ${copy + 1}`, error);
    }
  }
  return results;
}

interface Figures {
  estimates: number[];
  covariance: number[][];
}

/** By Rubin's rules. Any other number that `figuresOf` gives is averaged. */
export function pooledFigures<T extends Figures>(
  rows: Rows,
  figuresOf: (copy: Rows) => T,
): T & { imputation?: Pooled } {
  const copies = mapCopies(rows, figuresOf);
  if (copies.length === 1) return copies[0];
  const mean = average(copies);
  const between = betweenCopies(copies.map(({ estimates }) => estimates));
  const covariance = plusMultiple(mean.covariance, between);
  const shares = between.map((row, j) => row[j] / covariance[j][j] || 0);
  const imputation = {
    copies: copies.length,
    incompleteShare: Math.round((20 * countOf(incompleteRows(rows.frame))) / rows.frame.n) / 20,
    missingInformation: Math.round(100 * Math.max(...shares)) / 100,
  };
  return { ...mean, covariance, imputation };
}

/** The rows that are observed in each imputed variable, and in each set of them that a term or a subgroup joins. */
export function observedSubsets({ frame, usage }: Rows): ((row: number) => boolean)[] {
  const imputed = [...(frame.copies?.gaps.keys() ?? [])];
  const joined = [
    ...usage.formulas.flatMap(({ terms, subgroup }) =>
      terms.map(({ parts }) => [...parts, ...(subgroup ? [subgroup] : [])].flatMap(({ variables }) => variables)),
    ),
    ...usage.expressions.map(({ variables }) => variables),
    ...imputed.map((name) => [name]),
  ].map((names) => imputed.filter((name) => names.includes(name)));
  return [...new Map(joined.map((names) => [names.join('\0'), names])).values()]
    .filter((names) => names.length > 0)
    .map((names) => {
      const incomplete = incompleteRows(frame, names);
      return (row) => incomplete[row] === 0;
    });
}
