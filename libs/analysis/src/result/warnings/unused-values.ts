import { parseFormula } from '#formula';
import type { Plan, Warning } from '#protocol';
import { listed } from './wording.js';

/** A value that the model has no term for changes nothing, which its writer may not expect. */
export function unusedValues({ formula, predictions = [] }: Plan): Warning[] {
  const { variables } = parseFormula(formula);
  const given = new Set(predictions.flatMap(({ values }) => Object.keys(values)));
  const unused = [...given].filter((name) => !variables.includes(name)).sort();
  if (unused.length === 0) return [];
  const message = `\`predictions\` give a value of ${listed(unused)}, which the formula does not use, so it changes nothing. Remove it, or add it to the formula.`;
  return [{ code: 'unused-value', message }];
}
