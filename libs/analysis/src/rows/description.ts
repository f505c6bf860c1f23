// The table that a paper opens with: who the patients of one study are.
import { InputError, suggestion } from '#common';
import { eventCount } from '#estimation';
import { deparse, evaluateColumn, needsOf, parseExpression, parseFormula, type Usage } from '#formula';
import type { Coding, Description, Plan } from '#protocol';
import type { Rows } from './rows.js';

/** Those of the variables to be described that a usage reads anyway, so that describing them drops no row. */
export function describedIn(plan: Plan, usage: Usage, coding: Coding): string[] | undefined {
  if (!plan.describe) return undefined;
  const { outcome, variables } = parseFormula(plan.formula);
  const wanted = plan.describe === true ? variables.filter((name) => !outcome.variables.includes(name)) : plan.describe;
  const { asValues, sharedCalls } = needsOf(usage);
  return wanted.flatMap((name) => {
    const text = deparse({ kind: 'name', name });
    if (asValues.has(name)) return coding.variables.some((one) => one.name === name && one.type === 'date') ? [] : text;
    return [`factor(${text})`, `as.factor(${text})`].find((call) => sharedCalls.has(call)) ?? [];
  });
}

export function checkDescribed({ describe }: Plan, used: string[]): void {
  const unknown = Array.isArray(describe) ? describe.find((name) => !used.includes(name)) : undefined;
  if (unknown === undefined) return;
  const message = `\`describe\` names "${unknown}", which no formula, subgroup or mean uses. ${suggestion(unknown, used)}`;
  throw new InputError('unknown-variable', message, { variable: unknown });
}

/** Means and shares take any sampling weights. Counts do not. */
export function describeRows(texts: string[], { frame, sample }: Pick<Rows, 'frame' | 'sample'>): Description {
  const { n } = frame;
  const weights = sample.sampling?.weights;
  const mean = (value: (row: number) => number): number => {
    let total = 0;
    for (let row = 0; row < n; row++) total += (weights ? weights[row] : 1) * value(row);
    return total / n;
  };
  const variables = texts.map((text) => {
    const expression = parseExpression(text);
    const [[name], column] = [expression.variables, evaluateColumn(expression, frame)];
    if (column.type === 'factor') {
      return {
        name,
        levels: column.labels.map((label, level) => ({
          label,
          share: mean((row) => Number(column.codes[row] === level)),
        })),
      };
    }
    const { values } = column;
    const centre = mean((row) => values[row]);
    if (values.every((value) => value === 0 || value === 1)) {
      return { name, levels: [{ label: column.type === 'logical' ? 'TRUE' : '1', share: centre }] };
    }
    return { name, mean: centre, sd: Math.sqrt((mean((row) => (values[row] - centre) ** 2) * n) / (n - 1)) };
  });
  const events = eventCount(sample);
  return { ...(events !== undefined && { events }), variables };
}
