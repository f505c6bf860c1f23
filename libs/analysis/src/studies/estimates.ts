// A separated fit stops wherever its software gives up, and its sandwich error there is tiny. Taken for an estimate, it
// would outweigh every other study.
import { InputError, Problems } from '#common';
import { describeColumn } from '#estimation';
import { firstNonBinary, INTERCEPT, type Design } from '#formula';
import { MODEL_TRAITS, type Plan, type Question, type Study } from '#protocol';
import type { Rows } from '../rows/rows.js';
import { answeredBy } from './figures.js';
import { checkSummary } from './summaries.js';
import { typedValues } from './typed-figures.js';

/** On the log scale: a ratio of 8,000 between two groups, or of 400 for one standard deviation of a measurement. */
const LARGEST_CONTRAST = 9;
const LARGEST_SLOPE = 6;

/** The most that a coefficient can be. Beside a product or a power of its own variable, it can be anything. */
function limitOf({ columns, factors }: Design, j: number, flags: string[]): number {
  const variablesIn = (k: number): string[] => factors[k].flatMap(({ part }) => part.variables);
  const related = [...columns.keys()].filter((k) => variablesIn(k).some((name) => variablesIn(j).includes(name)));
  const isContrast = (k: number): boolean =>
    columns[k].length > 0
      ? firstNonBinary(columns[k]) < 0
      : factors[k].every(({ level, part }) => level !== undefined || flags.includes(part.text));
  if (related.every(isContrast)) return LARGEST_CONTRAST;
  return related.length === 1 && columns[j].length > 0 ? LARGEST_SLOPE / describeColumn(columns[j]).sd : Infinity;
}

/** Refuses a typed or supplied coefficient that no rows could give. Where `rows` are blank, `flags` names the columns of 0 and 1. */
export function checkEstimates(
  { model }: Plan,
  study: Study,
  question: Question,
  rows: Rows,
  flags: string[] = [],
): void {
  const summary = typeof study.summary === 'object' ? checkSummary(study.summary, question) : undefined;
  if (!MODEL_TRAITS[model].ratio || rows.frame.earlier || (!summary && study.n === undefined)) return;
  const estimates = summary?.estimates ?? typedValues(study, model).map(({ estimate }) => estimate);
  const { models } = answeredBy({ question, leftOut: summary?.leftOut });
  const problems = new Problems();
  let next = 0;
  for (const { formula, terms, reference } of models) {
    const design = rows.design(formula, reference);
    for (const variable of terms) {
      const estimate = estimates[next++];
      if (variable === INTERCEPT || !(Math.abs(estimate) > limitOf(design, design.names.indexOf(variable), flags)))
        continue;
      const slips = summary ? '' : ', a ratio that is typed as `estimate`, or other units';
      const message = `"${variable}" of ${formula} has the coefficient ${Number(estimate.toPrecision(3))}, a ratio that no study could estimate. That is the mark of a separated fit${slips}. Correct it, or leave that model out.`;
      problems.add(new InputError('not-an-estimate', message, { variable }));
    }
  }
  problems.throwIfAny();
}
