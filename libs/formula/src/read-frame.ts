import { InputError, Problems } from '#common';
import type { Coding, DataSource, Mapping, Plan, VariableCoding } from '#protocol';
import { countLevels, labelFinder, quotedList, type Column, type FactorColumn, type TableOptions } from '#tables';
import { checkDeclaredNames, declaredRequest, type VariableRequest } from './declared.js';
import { evaluate, truthValues } from './evaluate.js';
import { Frame } from './frame.js';
import { asFactor, checkLevelCount, spread, withLevels, withoutUnusedLevels } from './levels.js';
import { readMappedTable } from './mapping.js';
import { needsOf, type Needs, type Usage } from './usage.js';

/** The internal study settles types and levels from what the plan declares. A site codes as it is told. */
export type CodingSource = { declared: Plan['variables'] } | { fixed: Coding };

function fixedEntry<T extends { name: string }>(name: string, entries: T[]): T {
  const entry = entries.find((candidate) => candidate.name === name);
  if (entry) return entry;
  throw new InputError('incomplete-coding', `The request does not say how to code ${name}.`, { variable: name });
}

/**
 * Turns the outcome's column into 0 and 1. Its values become its levels, so that a site whose codes are others (0/1
 * for 1/2, say) is refused rather than miscounted.
 */
function codeEvent(
  column: FactorColumn,
  request: VariableRequest,
  event: string[],
  frame: Frame,
): Partial<VariableCoding> {
  const { name } = request;
  const matches = event.map(labelFinder(column.labels));
  const counts = countLevels(column);
  const present = column.labels.filter((_, index) => counts[index] > 0);
  const unmatched = event.filter((_, index) => matches[index] < 0);
  if (request.levels && unmatched.length > 0) {
    const message = `The \`event\` of ${name} lists ${quotedList(unmatched)}, which its \`levels\` do not.`;
    throw new InputError('unknown-level', message, { variable: name });
  }
  if (!matches.some((index) => counts[index] > 0)) {
    const message = `${frame.source}: there are no events: ${name} is never ${quotedList(event)}, only ${quotedList(present)}. Check \`variables.${name}.event\`.`;
    throw new InputError('event-not-found', message, { variable: name });
  }
  const isEvent = column.labels.map((_, index) => Number(matches.includes(index)));
  const others = isEvent.filter((flag) => flag === 0).length;
  if (!request.levels && (others > 1 || unmatched.length > 0)) {
    const doubt =
      others > 1
        ? `${others} different values of ${name} count as no event. If one means "unknown", list it under \`missing\`.`
        : `${name} is never ${quotedList(unmatched)}, which its \`event\` lists.`;
    const message = `${doubt} Declare \`variables.${name}.levels\` to confirm the coding.`;
    frame.warnings.push({ code: 'event-coding', message });
  }
  frame.columns.set(name, { type: 'number', values: spread(column, isEvent) });
  return {
    levels: [...column.labels, ...unmatched],
    event: matches.map((match, index) => column.labels[match] ?? event[index]),
  };
}

function settleLevels(column: Column, name: string, levels: string[] | undefined, frame: Frame): FactorColumn {
  if (levels) return withLevels(asFactor(column), levels, name, frame);
  const settled = withoutUnusedLevels(asFactor(column));
  checkLevelCount(settled, name, frame);
  frame.undeclaredFactors.set(name, settled);
  return settled;
}

function codeVariable(request: VariableRequest, needs: Needs, frame: Frame): VariableCoding {
  const { name, levels, event, missing } = request;
  const column = frame.column(name);
  const coding = { name, type: column.type, ...(missing && { missing }) };
  if (name === needs.eventVariable && !levels && !event) {
    // However a study spells true and false, its summary then answers the same question.
    const values = column.type === 'factor' ? truthValues(withoutUnusedLevels(column)) : column.values;
    if (values) {
      frame.columns.set(name, { type: 'number', values });
      return { ...coding, type: 'number' };
    }
  }
  if (!event && (column.type !== 'factor' || (!levels && needs.onlyStrata.has(name)))) return coding;
  const factor = settleLevels(column, name, levels, frame);
  if (event) return { ...coding, type: 'factor', ...codeEvent(factor, request, event, frame) };
  frame.columns.set(name, factor);
  return { ...coding, levels: factor.labels };
}

/** Reads the columns that a usage needs, keeps the complete rows, and codes them. */
export async function readFrame(
  data: DataSource,
  usage: Usage,
  coding: CodingSource,
  options: TableOptions & { mapping?: Mapping } = {},
): Promise<Frame> {
  const needs = needsOf(usage);
  const requests: VariableRequest[] = needs.variables.map((name) =>
    'fixed' in coding ? fixedEntry(name, coding.fixed.variables) : declaredRequest(name, coding.declared, needs),
  );
  const table = await readMappedTable(data, requests, options.mapping ?? {}, options);
  const frame = new Frame(table);

  const problems = new Problems();
  if ('declared' in coding) problems.attempt(() => frame.warnings.push(...checkDeclaredNames(coding.declared, table)));
  for (const request of requests) {
    problems.attempt(() => frame.coding.variables.push(codeVariable(request, needs, frame)));
  }
  problems.throwIfAny();

  // A call inside another has the shorter text, and must be settled first.
  for (const [name, call] of [...needs.factorCalls].sort(([a], [b]) => a.length - b.length)) {
    problems.attempt(() => {
      const levels = 'fixed' in coding ? fixedEntry(name, coding.fixed.factors).levels : undefined;
      const factor = settleLevels(evaluate(call.args[0], frame), name, levels, frame);
      frame.evaluated.set(name, factor);
      frame.coding.factors.push({ name, levels: factor.labels });
    });
  }
  problems.throwIfAny();
  frame.coding.factors.sort((a, b) => (a.name < b.name ? -1 : 1));
  return frame;
}
