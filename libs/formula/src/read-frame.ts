import { InputError, Problems } from '#common';
import type { Coding, DataSource, Mapping, Plan, VariableCoding } from '#protocol';
import {
  countLevels,
  labelFinder,
  quotedList,
  truthsOf,
  type Column,
  type ColumnRequest,
  type FactorColumn,
  type Table,
  type TableOptions,
} from '#tables';
import { argumentsOf, gives, isLearnt } from './calls.js';
import { crowdRows } from './crowd.js';
import { checkDeclaredNames, declaredRequest, type Request } from './declared.js';
import { evaluate, numbers, truthValues } from './evaluate.js';
import { Frame, isMissing, selectRows, type Earlier } from './frame.js';
import { learn } from './learn.js';
import { asFactor, checkLevelCount, spread, withLevels, withoutUnusedLevels } from './levels.js';
import { readMappedTable } from './mapping.js';
import { checkSubsetLevels, eligibleRows, parseCriteria } from './subset.js';
import { deparse, variablesOf, type Call } from './syntax.js';
import { needsOf, numericNames, type Needs, type Usage } from './usage.js';

/** The internal study settles types and levels from what the plan declares. A site codes as it is told. */
export type CodingSource = { declared: Plan['variables'] } | { fixed: Coding };

function fixedEntry<T extends { name: string }>(name: string, entries: T[]): T {
  const entry = entries.find((candidate) => candidate.name === name);
  if (entry) return entry;
  throw new InputError('incomplete-coding', `The request does not say how to code ${name}.`, { variable: name });
}

/**
 * Turns the outcome's column into 0 and 1, and 2 for a competing event. Its values become its levels, so that a site
 * whose codes are others (0/1 for 1/2, say) is refused rather than miscounted.
 */
function codeEvent(column: FactorColumn, request: Request, event: string[], frame: Frame): Partial<VariableCoding> {
  const { name, competing = [] } = request;
  const find = labelFinder(column.labels);
  const matches = event.map(find);
  const rivals = competing.map(find);
  const counts = countLevels(column);
  const present = column.labels.filter((_, index) => counts[index] > 0);
  const unmatched = [...event, ...competing].filter((label) => find(label) < 0);
  const key = event.includes(unmatched[0]) ? 'event' : 'competing';
  if (request.levels && unmatched.length > 0) {
    const message = `The \`${key}\` of ${name} lists ${quotedList(unmatched)}, which its \`levels\` do not.`;
    throw new InputError('unknown-level', message, { variable: name });
  }
  if (!matches.some((index) => counts[index] > 0)) {
    const message = `${frame.source}: there are no events: ${name} is never ${quotedList(event)}, only ${quotedList(present)}. Check \`variables.${name}.event\`.`;
    throw new InputError('event-not-found', message, { variable: name });
  }
  const kinds = column.labels.map((_, index) => (matches.includes(index) ? 1 : rivals.includes(index) ? 2 : 0));
  const others = kinds.filter((kind) => kind === 0).length;
  if (!request.levels && (others > 1 || unmatched.length > 0)) {
    const doubt =
      others > 1
        ? `${others} different values of ${name} count as no event. If one means "unknown", list it under \`missing\`.`
        : `${name} is never ${quotedList(unmatched)}, which its \`${key}\` lists.`;
    const message = `${doubt} Declare \`variables.${name}.levels\` to confirm the coding.`;
    frame.warnings.push({ code: 'event-coding', message });
  }
  frame.columns.set(name, { type: 'number', values: spread(column, kinds) });
  const spelt = (labels: string[]): string[] => labels.map((label) => column.labels[find(label)] ?? label);
  frame.status = { event: spelt(event), others: column.labels.filter((_, index) => !kinds[index] && counts[index]) };
  return {
    levels: [...column.labels, ...unmatched],
    event: spelt(event),
    ...(competing.length > 0 && { competing: spelt(competing) }),
  };
}

function settleLevels(column: Column, name: string, levels: string[] | undefined, frame: Frame): FactorColumn {
  if (levels) return withLevels(asFactor(column), levels, name, frame);
  const settled = withoutUnusedLevels(asFactor(column));
  checkLevelCount(settled, name, frame);
  frame.undeclaredFactors.set(name, settled);
  return settled;
}

function codeVariable(request: Request, needs: Needs, frame: Frame): VariableCoding {
  const { name, levels, event, missing } = request;
  const column = frame.column(name);
  const coding = { name, type: column.type, ...(missing && { missing }) };
  if (name === needs.eventVariable && !levels && !event) {
    // However a study spells true and false, its summary then answers the same question.
    const used = column.type === 'factor' ? withoutUnusedLevels(column) : column;
    const values = used.type === 'factor' ? truthValues(used) : used.values;
    if (values) {
      const words = used.type === 'factor' ? used.labels.filter((_, k) => truthsOf(used.labels)?.[k]) : undefined;
      frame.status = { event: words ?? [used.type === 'logical' ? 'TRUE' : '1'], others: [] };
      frame.columns.set(name, { type: 'number', values });
      return { ...coding, type: 'number' };
    }
  }
  if (!event && (column.type !== 'factor' || (!levels && needs.onlyStrata.has(name)))) return coding;
  const factor = settleLevels(column, name, levels, frame);
  if (event) return { ...coding, type: 'factor', ...codeEvent(factor, request, event, frame) };
  const truths = name === needs.eventVariable ? truthsOf(factor.labels) : undefined;
  if (truths) frame.status = { event: [factor.labels[truths.indexOf(1)]], others: [] };
  frame.columns.set(name, factor);
  return { ...coding, levels: factor.labels };
}

/** A call's first argument in every row that has it, complete or not. */
function valuesToLearnFrom(call: Call, table: Table, frame: Frame): Float64Array {
  const { x } = argumentsOf(call);
  const readings = table.readings.filter(({ name }) => variablesOf(x).includes(name));
  if (table.readings.every(({ missing }) => missing === 0) || readings.some(({ column }) => column.type === 'factor'))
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
  learnFrom: (call: Call, values: Float64Array) => number[] = (call, values) => learn(call, values, frame.learnt),
): void {
  const problems = new Problems();
  // A call inside another has the shorter text, and must be settled first.
  for (const [name, call] of [...sharedCalls].sort(([a], [b]) => a.length - b.length)) {
    problems.attempt(() => {
      if (isLearnt(call)) {
        const values = fixed
          ? fixedEntry(name, fixed.constants ?? []).values
          : learnFrom(call, valuesToLearnFrom(call, table, frame));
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
  const own = table.readings.filter(({ name }) => names.includes(name));
  for (let row = 0; row < others.n; row++) {
    const lacking = own.find(({ column }) => isMissing(column, others.places?.[row] ?? row))?.name;
    if (lacking === undefined) continue;
    const fault = `${lacking} is missing in a row that is otherwise complete. Fill it in, or remove the row.`;
    throw others.rowError('sampling-missing', row, lacking, fault);
  }
}

/** The subset's columns, but for those that are `requested` anyway. */
function subsetRequests({ subset }: Usage, requested: string[]): ColumnRequest[] {
  const criteria = subset?.conditions.flatMap(parseCriteria) ?? [];
  const asNumbers = criteria.flatMap(({ tests }) => tests.flatMap(({ node }) => numericNames(node, true)));
  return [...new Set(criteria.flatMap(({ variables }) => variables))]
    .filter((name) => !requested.includes(name))
    .map((name) => {
      const { levels, missing } = subset?.variables?.find((variable) => variable.name === name) ?? {};
      return { name, type: levels && 'factor', levels, missing, asCodes: asNumbers.includes(name) };
    });
}

/** Gives `frame.shared` round numbers in place of those that its calls took from the rows. */
function shareLazily(frame: Frame, table: Table, needs: Needs, { outcome }: Usage): void {
  let shared: Frame | undefined;
  const settle = (): Frame => {
    const coding = { variables: frame.coding.variables, factors: [] };
    const copy = frame.copy({ evaluated: new Map(), learnt: new Map(), coding });
    const crowd = crowdRows(frame);
    settleCalls(copy, table, needs, undefined, (call, values) => {
      const name = deparse(call);
      const recorded = frame.earlier?.constants.find((constant) => constant.name === name);
      // A rounded mean in the outcome would make it another outcome.
      const isExact = outcome.text.includes(name) && ['mean', 'sd', 'scale'].includes(call.name);
      return recorded?.values ?? learn(call, values, copy.learnt, isExact ? undefined : crowd);
    });
    return copy;
  };
  // Only a question needs it, and it must not fail a plan that has none.
  Object.defineProperty(frame, 'shared', { enumerable: false, get: () => (shared ??= settle()) });
}

interface Requests {
  needs: Needs;
  coded: Request[];
  /** The columns that only say how rows were drawn, and those that only the subset uses. */
  samplingOnly: string[];
  criteria: ColumnRequest[];
}

function sortedRequests(usage: Usage, coding: CodingSource): Requests {
  const needs = needsOf(usage);
  const coded = needs.variables.map((name) =>
    'fixed' in coding ? fixedEntry(name, coding.fixed.variables) : declaredRequest(name, coding.declared, needs, usage),
  );
  const drawn = new Set([...Object.values(usage.sampling ?? {}), ...(usage.person ? [usage.person] : [])]);
  const samplingOnly = [...drawn].filter((name) => !needs.variables.includes(name));
  return { needs, coded, samplingOnly, criteria: subsetRequests(usage, needs.variables) };
}

/** The columns to read for a usage, and how. */
export function requestsOf(usage: Usage, coding: CodingSource): ColumnRequest[] {
  const { coded, samplingOnly, criteria } = sortedRequests(usage, coding);
  const described = samplingOnly
    .filter((name) => !criteria.some((request) => request.name === name))
    .map((name): ColumnRequest =>
      name === usage.sampling?.weights ? { name, type: 'number' } : { name, asCodes: true, isIdentifier: true },
    );
  return [...coded, ...described, ...criteria];
}

interface FrameOptions {
  earlier?: Earlier;
  /** Fills gaps in the eligible rows, which lie at `places` in the file. */
  fill?: (eligible: Table, places?: Int32Array) => Table;
}

/** Keeps the eligible rows that are complete, and codes them. The table may have more columns than were requested. */
export function frameOf(whole: Table, usage: Usage, coding: CodingSource, { earlier, fill }: FrameOptions = {}): Frame {
  const { needs, coded, samplingOnly, criteria } = sortedRequests(usage, coding);
  const { sampling = {}, subset } = usage;
  for (const { name, levels } of criteria) if (levels) checkSubsetLevels(whole, name, levels);
  const eligible = subset && eligibleRows(whole, subset);
  const readings = whole.readings.filter(({ name }) => needs.variables.includes(name) || samplingOnly.includes(name));
  const table = eligible ? selectRows({ ...whole, readings }, eligible.rows) : { ...whole, readings };
  const filled = fill?.(table, eligible?.rows) ?? table;
  const frame = new Frame(filled, eligible && { places: eligible.rows, rowCount: whole.rowCount });
  Object.assign(frame, { sampling, excluded: eligible?.excluded, earlier });
  for (const { name, column } of readings) if (Object.values(sampling).includes(name)) frame.drawn.set(name, column);

  const problems = new Problems();
  problems.attempt(() => checkSamplingColumns(filled, samplingOnly, frame));
  if ('declared' in coding) {
    problems.attempt(() => frame.warnings.push(...checkDeclaredNames(coding.declared, whole, usage.elsewhere)));
  }
  for (const request of coded) problems.attempt(() => frame.coding.variables.push(codeVariable(request, needs, frame)));
  problems.throwIfAny();
  // Knots and breaks come from observed values, so that all copies ask one question.
  settleCalls(frame, table, needs, 'fixed' in coding ? coding.fixed : undefined);
  if ('declared' in coding && frame.learnt.size > 0) shareLazily(frame, table, needs, usage);
  return frame;
}

export async function readFrame(
  data: DataSource,
  usage: Usage,
  coding: CodingSource,
  options: TableOptions & { mapping?: Mapping; earlier?: Earlier } = {},
): Promise<Frame> {
  const whole = await readMappedTable(data, requestsOf(usage, coding), options.mapping ?? {}, options);
  return frameOf(whole, usage, coding, options);
}
