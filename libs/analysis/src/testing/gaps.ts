import { randomSource } from '../../../../test/support/random.js';
import { cohort, mapColumns } from './cohort.js';

/** The rows with some values blanked. A chance may be a function of the row's number. */
export function blanked(data, chances, seed = 'gaps') {
  const { bernoulli } = randomSource(seed);
  return mapColumns(data, (values, name) => {
    const chance = chances[name] ?? 0;
    return values.map((value, row) => (bernoulli(typeof chance === 'function' ? chance(row) : chance) ? null : value));
  });
}

/** A number, a factor of two levels and one of three have gaps, the first mostly among those who relapsed. */
export function gappyCohort(seed, n) {
  const data = cohort(seed, n);
  return blanked(data, { marker: (row) => (data.relapse[row] ? 0.4 : 0.1), sex: 0.1, stage: 0.1 }, seed);
}

export const rowsAt = (data, rows) => mapColumns(data, (values) => rows.map((row) => values[row]));

/** One below another, numbered from `first`. */
export function stacked(copies, column = '.imp', first = 0) {
  return {
    [column]: copies.flatMap((copy, k) => Object.values(copy)[0].map(() => first + k)),
    ...mapColumns(copies[0], (_, name) => copies.flatMap((copy) => copy[name])),
  };
}
