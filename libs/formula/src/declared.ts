import { InputError, nearest, Problems } from '#common';
import type { DeclaredVariable, Plan } from '#protocol';
import { labelOf, type ColumnRequest, type Table } from '#tables';
import { levelsLeft } from './conditions.js';
import type { Doubt } from './frame.js';
import type { Needs, Usage } from './usage.js';

/** A column's request, and the values of a status that are competing events. */
export type Request = ColumnRequest & { competing?: string[] };

export function declaredRequest(
  name: string,
  variables: Plan['variables'],
  needs: Needs,
  { outcome, everywhere }: Usage,
): Request {
  const { levels, event, competing, missing }: DeclaredVariable = Object.hasOwn(variables, name) ? variables[name] : {};
  if (event !== undefined && name !== needs.eventVariable) {
    const message = `\`variables.${name}.event\` applies only to a column that is itself the outcome or the status in Surv(). Remove it, or use the column there.`;
    throw new InputError('misplaced-event', message, { variable: name });
  }
  if (competing !== undefined && (event === undefined || outcome.kind !== 'survival')) {
    const message = `\`variables.${name}.competing\` applies only to a column that is itself the status in Surv(), and needs \`event\` beside it.`;
    throw new InputError('misplaced-competing', message, { variable: name });
  }
  const competitors = [competing ?? []].flat().map(labelOf);
  const labels = levels?.map(labelOf);
  return {
    name,
    type: levels || needs.onlyStrata.has(name) ? 'factor' : undefined,
    asCodes: needs.asNumbers.has(name),
    asLabels: !levels && !needs.asValues.has(name),
    levels: labels && everywhere && event === undefined ? levelsLeft(name, labels, everywhere) : labels,
    event: event === undefined ? undefined : [event].flat().map(labelOf),
    competing: competitors.length > 0 ? competitors : undefined,
    missing: missing?.length ? missing.map(labelOf) : undefined,
  };
}

/**
 * A misspelt name under `variables` would leave the real column without its levels or missing codes. A declaration
 * for a column that the data have, and the plan does not use, is harmless. Returns warnings.
 */
export function checkDeclaredNames(variables: Plan['variables'], table: Table, elsewhere: string[] = []): Doubt[] {
  const used = table.readings.map(({ name }) => name);
  const undeclared = used.filter((name) => !Object.hasOwn(variables, name));
  const problems = new Problems();
  const warnings = [];
  for (const name of Object.keys(variables).filter((name) => !used.includes(name) && !elsewhere.includes(name))) {
    const isColumn = table.header.includes(name);
    const meant = isColumn ? table.readings.find(({ header }) => header === name)?.name : nearest(name, undeclared);
    const fault = `\`variables\` declares "${name}", which the plan does not use`;
    if (meant)
      problems.add(new InputError('unknown-variable', `${fault}. Did you mean "${meant}"?`, { variable: name }));
    else if (!isColumn) warnings.push({ code: 'unused-variable', message: `${fault} and the data do not have.` });
  }
  problems.throwIfAny();
  return warnings;
}
