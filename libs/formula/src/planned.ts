// With no central rows, the coding comes from the plan and from what the sites say of their columns.
import { InputError, Problems } from '#common';
import { MODEL_TRAITS, type Coding, type DictionaryEntry, type Plan, type VariableCoding } from '#protocol';
import { byCodePoint, labelFinder, labelKey, type Column } from '#tables';
import { gives, isLearnt, operandsOf } from './calls.js';
import { levelsLeft } from './conditions.js';
import { declaredRequest } from './declared.js';
import { evaluate } from './evaluate.js';
import { Frame } from './frame.js';
import type { Call, Node } from './syntax.js';
import { needsOf, type Needs, type Usage } from './usage.js';

export const WRITE_NUMBERS =
  'Write the numbers out, as in scale(age, center = 60, scale = 10) or ns(age, knots = c(50, 65), Boundary.knots = c(30, 85)).';

/** The labels of every list: in the order of one that has them all, or else sorted. */
function united(lists: string[][]): string[] | undefined {
  const all = new Map(lists.flat().map((label) => [labelKey(label), label]));
  if (all.size === 0) return undefined;
  const whole = lists.find(({ length }) => length === all.size);
  return whole ?? [...all.values()].sort((a, b) => Number(a) - Number(b) || byCodePoint(a, b));
}

function needsLevels(name: string, where = `variables.${name}.levels`): InputError {
  const message = `With no central rows, the levels of ${name} must come from the plan or from the sites' dictionaries, which give fewer than two. List them under \`${where}\`.`;
  return new InputError('levels-needed', message, { variable: name });
}

function codingOf(
  name: string,
  told: DictionaryEntry[],
  declared: Plan['variables'],
  needs: Needs,
  usage: Usage,
): VariableCoding {
  const own = Object.hasOwn(declared, name) ? declared[name] : {};
  const isOutcome = name === needs.eventVariable;
  const isOrdered = isOutcome && MODEL_TRAITS[usage.model].outcome === 'ordered';
  const types = new Set(told.map(({ type }) => type));
  const isText = types.has('factor') && !isOutcome && !needs.asNumbers.has(name) && !needs.onlyStrata.has(name);
  const isFactor = own.levels !== undefined || own.event !== undefined || isText || isOrdered;
  const found = united(told.flatMap(({ levels }) => (levels ? [levels] : [])));
  const levels = own.levels ?? (isFactor ? found : undefined);
  const {
    asCodes: _asCodes,
    asLabels: _asLabels,
    type,
    ...request
  } = declaredRequest(name, { [name]: { ...own, levels } }, needs, usage);
  const given = Object.fromEntries(Object.entries(request).filter(([, value]) => value !== undefined));
  if (!isFactor) {
    const shared = (['date', 'logical'] as const).find((one) => types.has(one) && !types.has('number') && !isOutcome);
    return { ...given, name, type: type ?? shared ?? 'number' };
  }
  if (request.event) {
    // A dictionary leaves out a rare code, and the event may be one.
    const unlisted = [...request.event, ...(request.competing ?? [])].filter(
      (label) => labelFinder(request.levels ?? [])(label) < 0,
    );
    return {
      ...given,
      name,
      type: 'factor',
      ...(request.levels && !own.levels && { levels: [...request.levels, ...unlisted] }),
    };
  }
  if (isOrdered && !own.levels && request.levels?.some((label) => Number.isNaN(Number(label)))) {
    const message = `An ordinal model needs the order of the levels of ${name}. List them from lowest to highest, under \`variables.${name}.levels\`.`;
    throw new InputError('order-needed', message, { variable: name });
  }
  if (!request.levels || (request.levels.length < 2 && !own.levels)) throw needsLevels(name);
  return { ...given, name, type: 'factor' };
}

const noRows = (labels: string[]): Column => ({ type: 'factor', codes: new Int32Array(), labels });

/** `codes` gives the few values of a number, for a call that makes levels of them. */
function settleCall(name: string, call: Call, frame: Frame, codes: (variable: string) => string[] | undefined): void {
  if (isLearnt(call as Node)) {
    const message = `${name} takes numbers from the internal rows, and this plan has none. ${WRITE_NUMBERS}`;
    throw new InputError('data-dependent-term', message, { variable: name });
  }
  if (!gives(call as Node, 'factor') && !gives(call as Node, 'special')) return;
  const columns = new Map(frame.columns);
  for (const operand of call.name === 'cut' ? [] : operandsOf(call)) {
    if (operand.kind === 'name' && frame.column(operand.name).type === 'number')
      columns.set(operand.name, noRows(codes(operand.name) ?? []));
  }
  const column = evaluate(call, frame.copy({ columns, evaluated: new Map(frame.evaluated) }));
  if (column.type !== 'factor') return;
  if (column.labels.length < 2) throw needsLevels(name, 'factor(…, levels = c(…))');
  frame.evaluated.set(name, column);
  frame.coding.factors.push({ name, levels: column.labels });
}

/** A frame of no rows, which can name a design's columns. */
export function blankFrame(coding: Coding): Frame {
  const frame = new Frame({
    source: 'the plan',
    header: [],
    notes: [],
    rowCount: 0,
    readings: [],
    describeRow: () => 'The plan',
  });
  Object.assign(frame.coding, coding);
  for (const { name, type, levels = [], event } of coding.variables) {
    const values = new Float64Array();
    frame.columns.set(name, type !== 'factor' ? { type, values } : event ? { type: 'number', values } : noRows(levels));
    if (event) frame.status = { event, others: [] };
  }
  for (const { name, levels } of coding.factors) frame.evaluated.set(name, noRows(levels));
  return frame;
}

/** `entries` are those of all dictionaries. */
export function plannedCoding(usage: Usage, declared: Plan['variables'], entries: DictionaryEntry[]): Coding {
  const needs = needsOf(usage);
  const told = (name: string): DictionaryEntry[] => entries.filter((entry) => entry.name === name);
  const problems = new Problems();
  const variables = needs.variables.flatMap(
    (name) => problems.attempt(() => codingOf(name, told(name), declared, needs, usage)) ?? [],
  );
  problems.throwIfAny();
  const frame = blankFrame({ variables, factors: [] });
  const codes = (name: string): string[] | undefined => {
    const all = united(told(name).flatMap(({ levels }) => (levels ? [levels] : [])));
    return all && levelsLeft(name, all, usage.everywhere ?? []);
  };
  // A call inside another has the shorter text, and must be settled first.
  for (const [name, call] of [...needs.sharedCalls].sort(([a], [b]) => a.length - b.length))
    settleCall(name, call, frame, codes);
  frame.coding.factors.sort((a, b) => (a.name < b.name ? -1 : 1));
  return frame.coding;
}
