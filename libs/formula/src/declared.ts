import { InputError, nearest, Problems } from '#common';
import type { DeclaredVariable, Plan } from '#protocol';
import { labelOf, type ColumnRequest, type Table } from '#tables';
import type { Needs } from './usage.js';

export function declaredRequest(name: string, variables: Plan['variables'], needs: Needs): ColumnRequest {
  const { levels, event, missing }: DeclaredVariable = Object.hasOwn(variables, name) ? variables[name] : {};
  if (event !== undefined && name !== needs.eventVariable) {
    const message = `\`variables.${name}.event\` applies only to a column that is itself the outcome or the status in Surv(). Remove it, or use the column there.`;
    throw new InputError('misplaced-event', message, { variable: name });
  }
  return {
    name,
    type: levels || needs.onlyStrata.has(name) ? 'factor' : undefined,
    asCodes: needs.asNumbers.has(name),
    levels: levels?.map(labelOf),
    event: event === undefined ? undefined : [event].flat().map(labelOf),
    missing: missing?.length ? missing.map(labelOf) : undefined,
  };
}

/**
 * A misspelt name under `variables` would leave the real column without its levels or missing codes. A declaration
 * for a column that the data have, and the plan does not use, is harmless. Returns warnings.
 */
export function checkDeclaredNames(variables: Plan['variables'], table: Table): { code: string; message: string }[] {
  const used = table.readings.map(({ name }) => name);
  const undeclared = used.filter((name) => !Object.hasOwn(variables, name));
  const problems = new Problems();
  const warnings = [];
  for (const name of Object.keys(variables).filter((name) => !used.includes(name))) {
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
