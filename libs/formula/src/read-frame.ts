import { InputError, Problems } from '#common';
import type { Coding, DataSource, Mapping, Plan, VariableCoding } from '#protocol';
import {
  countLevels,
  labelFinder,
  quotedList,
  type Column,
  type ColumnRequest,
  type FactorColumn,
  type Table,
  type TableOptions,
} from '#tables';
import { argumentsOf, gives, isLearnt } from './calls.js';
import { checkDeclaredNames, declaredRequest } from './declared.js';
import { evaluate, numbers, truthValues } from './evaluate.js';
import { Frame } from './frame.js';
import { learn } from './learn.js';
import { asFactor, checkLevelCount, spread, withLevels, withoutUnusedLevels } from './levels.js';
import { readMappedTable } from './mapping.js';
import { variablesOf, type Call } from './syntax.js';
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
  request: ColumnRequest,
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

function codeVariable(request: ColumnRequest, needs: Needs, frame: Frame): VariableCoding {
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

/** A call's first argument in every row that has it, complete or not. */
function valuesToLearnFrom(call: Call, table: Table, frame: Frame): Float64Array {
  const { x } = argumentsOf(call);
  const readings = table.readings.filter(({ name }) => variablesOf(x).includes(name));
  if (frame.rowsDropped === 0 || readings.some(({ column }) => column.type === 'factor'))
    return numbers(x, frame, call);
  try {
    return numbers(x, new Frame({ ...table, readings }).copy({ learnt: frame.learnt }), call);
  } catch (error) {
    // A row that is not used cannot be at fault.
    if (error instanceof InputError) return numbers(x, frame, call);
    throw error;
  }
}

function settleCalls(
  frame: Frame,
  table: Table,
  { sharedCalls }: Needs,
  fixed: Coding | undefined,
  forSharing: boolean,
): void {
  const problems = new Problems();
  // A call inside another has the shorter text, and must be settled first.
  for (const [name, call] of [...sharedCalls].sort(([a], [b]) => a.length - b.length)) {
    problems.attempt(() => {
      if (isLearnt(call)) {
        const values = fixed
          ? fixedEntry(name, fixed.constants ?? []).values
          : learn(call, valuesToLearnFrom(call, table, frame), frame.learnt, forSharing);
        frame.learnt.set(name, values);
        (frame.coding.constants ??= []).push({ name, values });
      }
      const column = gives(call, 'factor') || gives(call, 'special') ? evaluate(call, frame) : undefined;
      if (column?.type !== 'factor') return;
      const factor = settleLevels(column, name, fixed && fixedEntry(name, fixed.factors).levels, frame);
      // These labels are the plan's own words.
      if (!['factor', 'as.factor', 'strata'].includes(call.name) || argumentsOf(call).levels)
        frame.undeclaredFactors.delete(name);
      frame.evaluated.set(name, factor);
      frame.coding.factors.push({ name, levels: factor.labels });
    });
    if (frame.learnt.size > 0 || isLearnt(call)) problems.throwIfAny();
  }
  problems.throwIfAny();
  for (const list of [frame.coding.factors, frame.coding.constants]) list?.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** A row that lacks only its weight or its cluster would be dropped unseen. */
function checkSamplingColumns(table: Table, names: string[], frame: Frame): void {
  if (frame.rowsDropped === 0 || names.length === 0) return;
  const others = new Frame({ ...table, readings: table.readings.filter(({ name }) => !names.includes(name)) });
  if (others.n === frame.n) return;
  let row = 0;
  while ((others.places?.[row] ?? row) === frame.places?.[row]) row++;
  const place = others.places?.[row] ?? row;
  const lacking = table.readings.find(({ column }) =>
    column.type === 'factor' ? column.codes[place] < 0 : Number.isNaN(column.values[place]),
  );
  const fault = `${lacking?.name} is missing in a row that is otherwise complete. Fill it in, or remove the row.`;
  throw others.rowError('sampling-missing', row, lacking?.name ?? names[0], fault);
}

/** Reads the columns that a usage needs, keeps the complete rows, and codes them. */
export async function readFrame(
  data: DataSource,
  usage: Usage,
  coding: CodingSource,
  options: TableOptions & { mapping?: Mapping } = {},
): Promise<Frame> {
  const needs = needsOf(usage);
  const requests: ColumnRequest[] = needs.variables.map((name) =>
    'fixed' in coding ? fixedEntry(name, coding.fixed.variables) : declaredRequest(name, coding.declared, needs),
  );
  const samplingOnly = [
    ...new Set([...Object.values(usage.sampling ?? {}), ...(usage.person ? [usage.person] : [])]),
  ].filter((name) => !needs.variables.includes(name));
  const described = samplingOnly.map((name): ColumnRequest =>
    name === usage.sampling?.weights ? { name, type: 'number' } : { name, asCodes: true, isIdentifier: true },
  );

  const table = await readMappedTable(data, [...requests, ...described], options.mapping ?? {}, options);
  const frame = new Frame(table);

  const problems = new Problems();
  problems.attempt(() => checkSamplingColumns(table, samplingOnly, frame));
  if ('declared' in coding) problems.attempt(() => frame.warnings.push(...checkDeclaredNames(coding.declared, table)));
  for (const request of requests) {
    problems.attempt(() => frame.coding.variables.push(codeVariable(request, needs, frame)));
  }
  problems.throwIfAny();
  settleCalls(frame, table, needs, 'fixed' in coding ? coding.fixed : undefined, false);

  const takesValues = (call: Call): boolean =>
    isLearnt(call) && ['ns', 'cut', 'median', 'quantile'].includes(call.name);
  if ('declared' in coding && [...needs.sharedCalls.values()].some(takesValues)) {
    let shared: Frame | undefined;
    const blank = {
      evaluated: new Map(),
      learnt: new Map(),
      coding: { variables: frame.coding.variables, factors: [] },
    };
    // Only a question needs it, and it must not fail a plan that has none.
    Object.defineProperty(frame, 'shared', {
      enumerable: false,
      get() {
        if (!shared) settleCalls((shared = frame.copy(blank)), table, needs, undefined, true);
        return shared;
      },
    });
  }
  return frame;
}
