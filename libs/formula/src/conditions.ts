// What conditions say whatever the rows are. Each is tried on a few made-up values.
import { InputError } from '#common';
import type { Column } from '#tables';
import { parseConjuncts, truthsOf, type Criterion } from './subset.js';
import { deparse, descendants, literalValue, variablesOf, type Literal, type Node } from './syntax.js';

/** A condition's truth in rows that are made up; or nothing, if it cannot be worked out from such columns. */
function truthsIn(node: Node, columns: Map<string, Column>, rowCount: number): Float64Array | undefined {
  const readings = [...columns].map(([name, column]) => ({ name, header: name, column, missing: 0, notes: [] }));
  const table = { source: 'the plan', header: [...columns.keys()], rowCount, notes: [], describeRow: String, readings };
  try {
    return truthsOf(node, table);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

const literalsIn = (nodes: Node[]): Literal['value'][] =>
  nodes.flatMap((node) => descendants(node)).flatMap((node) => literalValue(node) ?? []);

/** The labels that some conditions on one column name. */
export function labelsNamed(name: string, conditions: string[]): string[] {
  const own = conditions.flatMap(parseConjuncts).filter((node) => variablesOf(node).join('\0') === name);
  return [...new Set(literalsIn(own).filter((value) => typeof value === 'string'))];
}

/** Those of a factor's levels that some conditions leave possible, whatever the rows are. */
export function levelsLeft(name: string, levels: string[], conditions: string[]): string[] {
  // A condition may name a label that is no level, such as one that it is there to leave out.
  const labels = [...new Set([...levels, ...labelsNamed(name, conditions)])];
  const values = Float64Array.from(labels, Number);
  const forms: Column[] = [{ type: 'factor', labels, codes: Int32Array.from(labels.keys()) }];
  if (!values.some(Number.isNaN)) forms.push({ type: 'number', values });
  const truths = conditions
    .flatMap(parseConjuncts)
    .filter((node) => variablesOf(node).join('\0') === name)
    .map((node) => forms.map((column) => truthsIn(node, new Map([[name, column]]), labels.length)).find(Boolean));
  return levels.filter((_, level) => truths.every((one) => !one || one[level] === 1));
}

/** One column's values on, beside and between those that some conditions name. */
function telling(literals: Literal['value'][]): { column: Column; count: number } {
  if (literals.some((value) => typeof value === 'string')) {
    const labels = [...new Set(literals.map(String)), 'any other'];
    return { column: { type: 'factor', labels, codes: Int32Array.from(labels.keys()) }, count: labels.length };
  }
  const named = literals.map(Number);
  const steps = named.every(Number.isInteger) ? [-1, 0, 1] : [-1e-6, 0, 1e-6];
  const values = Float64Array.from([0, 1, ...named].flatMap((value) => steps.map((step) => value + step)));
  return { column: { type: 'number', values }, count: values.length };
}

/** Whether everyone in a subgroup is sure to meet a criterion. It says no where the texts alone cannot tell. */
export function implies(subgroup: string, { text, variables, node }: Criterion): boolean {
  const parts = parseConjuncts(subgroup);
  if (parts.some((part) => deparse(part) === text)) return true;
  const own = parts.filter((part) => variablesOf(part).join('\0') === variables[0]);
  if (variables.length > 1 || own.length === 0) return false;
  const { column, count } = telling(literalsIn([node, ...own]));
  const [wanted, ...given] = [node, ...own].map((one) => truthsIn(one, new Map([[variables[0], column]]), count));
  return wanted?.every((truth, row) => truth === 1 || given.some((one) => one && one[row] !== 1)) ?? false;
}
