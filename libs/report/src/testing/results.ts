import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Papa from 'papaparse';
import { fit, loadPlan } from '#analysis';

const EXAMPLES = fileURLToPath(new URL('../../../../examples', import.meta.url));

/** The result of an example plan, after `change` has had its way with it. */
export async function exampleResult(name, change = (_plan) => {}) {
  const plan = await loadPlan(join(EXAMPLES, `${name}.yaml`));
  change(plan);
  return fit(plan);
}

function inference(estimate, se) {
  return { estimate, se, lower: estimate - 1.96 * se, upper: estimate + 1.96 * se, p: 0.5 };
}

export function coefficient(term, [estimate, se], internal = [estimate, se]) {
  return {
    term,
    ...inference(estimate, se),
    internal: inference(...internal),
    relativeEfficiency: (internal[1] / se) ** 2,
  };
}

/** The rows of an example file, as columns, with a grade and a cause of death made from the others. */
export function exampleRows(name) {
  const { data } = Papa.parse(readFileSync(join(EXAMPLES, `data/${name}.csv`), 'utf8'), {
    header: true,
    dynamicTyping: true,
    skipEmptyLines: true,
  });
  const rows = data.map((row, i) => ({ ...row, grade: Math.min(row.admissions, 2), cause: row.died * (1 + (i % 2)) }));
  return Object.fromEntries(Object.keys(rows[0]).map((column) => [column, rows.map((row) => row[column])]));
}

const PATIENT = { name: 'a woman of 70', values: { age: 70, sex: 'F', stage: 'II' } };

/** Plans that between them give every part that a result can have. */
export const PLANS = {
  sites: () => ({
    model: 'logistic',
    formula: 'relapse ~ age + sex + stage',
    subset: 'age >= 45 & age < 80',
    describe: true,
    predictions: [PATIENT],
    studies: [
      { name: 'east', data: exampleRows('internal') },
      { name: 'north', data: exampleRows('north') },
      { name: 'south', data: exampleRows('south'), models: [{ formula: 'relapse ~ age + sex' }], means: ['age'] },
    ],
  }),
  competing: () => ({
    model: 'cox',
    formula: 'Surv(years, cause) ~ age + sex + stage',
    data: exampleRows('internal'),
    variables: { cause: { event: 1, competing: [2] } },
    subset: 'age >= 45',
    predictions: [{ ...PATIENT, time: 4 }],
    effects: [
      { name: 'Sex', compare: { sex: ['F', 'M'] }, time: 4 },
      { name: 'In the old', compare: { sex: ['F', 'M'] }, measure: 'link', where: 'age > 65' },
    ],
    studies: [{ name: 'north', data: exampleRows('north'), incidence: [{ time: 2 }, { time: 4 }] }],
  }),
  ordinal: () => ({
    model: 'ordinal',
    formula: 'grade ~ age + sex + stage',
    data: exampleRows('internal'),
    predictions: [PATIENT],
  }),
  imputed: () => {
    const rows = exampleRows('internal');
    const blanked = (values, every) => values.map((value, i) => (i % every === 0 ? null : value));
    return {
      model: 'logistic',
      formula: 'relapse ~ age + sex + stage',
      data: { ...rows, age: blanked(rows.age, 4), stage: blanked(rows.stage, 10) },
      imputation: { copies: 5, seed: 7, auxiliary: ['pressure'] },
      studies: [{ name: 'north', data: exampleRows('north'), models: [{ formula: 'relapse ~ age + sex' }] }],
    };
  },
};
