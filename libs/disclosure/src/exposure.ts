import type { SiteRows } from '#analysis';
import { membersAt } from '#estimation';
import {
  deparse,
  evaluate,
  gives,
  operandsOf,
  evaluateColumn,
  parseExpression,
  parseOutcome,
  variablesOf,
  type Expression,
  type Frame,
  type Node,
} from '#formula';
import type { FigureKind } from '#protocol';
import { People } from './people.js';
import { RowSet } from './row-set.js';
import { tally } from './tally.js';

/** `text` is the question's own wording, so it may leave the site in a refusal. */
export interface Named {
  text: string;
  values: Float64Array;
}

/** Rows divided into cells, by a number for each row. */
export interface Grouping {
  text: string;
  cells: ArrayLike<number>;
}

export interface Subgroup {
  text: string;
  rows: RowSet;
  /** In order of time. */
  times: { time: number; events: RowSet; atRisk: RowSet }[];
}

/** Everything about the rows that a summary's figures depend on. */
export interface Exposure {
  outcome: Named;
  people: People;
  /** Any sampling weights. They count among the means too, since they multiply every total. */
  weights?: Named;
  /** The columns of the designs, and the offsets. */
  predictors: Named[];
  means: Named[];
  /** The levels of each term, an interaction's crossed, and the strata. */
  groupings: Grouping[];
  subgroups: Subgroup[];
  /** Steps on the way to an expression's value. A sum can hide a step from its total and still let it be read off. */
  steps: { conditions: Named[]; numbers: Named[] };
}

/** The crossed levels of those parts of a term that are factors or have two values. */
function cellsOf(parts: Expression[], frame: Frame): Float64Array | undefined {
  let cells: Float64Array | undefined;
  for (const part of parts.filter(({ node }) => !gives(node, 'basis'))) {
    const column = evaluateColumn(part, frame);
    if (column.type !== 'factor' && !tally(column.values, 2)) continue;
    const crossed = (cells ??= new Float64Array(frame.n));
    for (let row = 0; row < frame.n; row++) {
      crossed[row] =
        column.type === 'factor'
          ? crossed[row] * column.labels.length + column.codes[row]
          : crossed[row] * 2 + Number(column.values[row] !== column.values[0]);
    }
  }
  return cells;
}

/** Whether a node is its one operand over again, at most shifted or scaled. */
function addsNothing(node: Node): boolean {
  if (node.kind === 'group' || (node.kind === 'call' && node.name === 'I')) return true;
  if (node.kind === 'unary') return node.operator !== '!';
  if (node.kind !== 'binary') return false;
  const [left, right] = [node.left, node.right].map((side) => variablesOf(side).length === 0);
  return ['+', '-', '*'].includes(node.operator) ? left || right : node.operator === '/' && right;
}

function stepsOf(expressions: Expression[], frame: Frame): Exposure['steps'] {
  const steps: Exposure['steps'] = { conditions: [], numbers: [] };
  const seen = new Set<string>();
  const visit = (node: Node): void => {
    const text = deparse(node);
    // A bare column is left alone: taking its log is how an outlier in it is made harmless.
    if (node.kind === 'name' || variablesOf(node).length === 0 || seen.has(text)) return;
    seen.add(text);
    if (gives(node, 'constant')) return;
    if (!addsNothing(node) && !gives(node, 'basis')) {
      const column = evaluate(node, frame);
      // Only a condition's outcome shows, so rare levels may be merged inside one.
      if (column.type === 'logical') return void steps.conditions.push({ text, values: column.values });
      if (column.type === 'number') steps.numbers.push({ text, values: column.values });
    }
    operandsOf(node).forEach(visit);
  };
  for (const { node } of expressions) visit(node);
  return steps;
}

/** Under a log link an offset weighs each row by its exponential, which can put all the weight on one. */
function offsetWeights({ formula, design: { offset } }: SiteRows['models'][number]): Named[] {
  if (!offset) return [];
  const largest = offset.reduce((most, value) => Math.max(most, value));
  return [{ text: formula.offsets[0].text, values: offset.map((value) => Math.exp(value - largest)) }];
}

function subgroupsOf({ survival, outcome, frame: { n } }: SiteRows): Subgroup[] {
  if (outcome.kind !== 'survival') return [];
  const subgroups: Subgroup[] = [];
  survival.forEach(({ members, time }, index) => {
    const rows = RowSet.where(n, (row) => members[row] === 1);
    // Two wordings of the same rows are one subgroup.
    let subgroup = subgroups.find((other) => other.rows.equals(rows));
    if (!subgroup) subgroups.push((subgroup = { text: survival[index].subgroup, rows, times: [] }));
    const { events, atRisk } = membersAt(outcome, members, time);
    subgroup.times.push({
      time,
      events: RowSet.where(n, (row) => events[row] === 1),
      atRisk: RowSet.where(n, (row) => atRisk[row] === 1),
    });
  });
  for (const { times } of subgroups) times.sort((a, b) => a.time - b.time);
  return subgroups;
}

type Part = Partial<Pick<Exposure, 'predictors' | 'means' | 'groupings' | 'subgroups'>> & {
  /** Whose steps are inspected, and any further numbers that count as steps. */
  expressions?: Expression[];
  numbers?: Named[];
};

function modelsPart({ question, frame, models }: SiteRows): Part {
  const predictors = new Map<Float64Array, Named>();
  const groupings = new Map<string, Grouping>();
  const group = (text: string, cells: ArrayLike<number> | undefined): unknown =>
    cells && groupings.set(text, { text, cells });
  for (const { formula, design } of models) {
    design.columns.forEach((values, index) => predictors.set(values, { text: design.termOf[index], values }));
    if (design.offset) predictors.set(design.offset, { text: formula.offsets[0].text, values: design.offset });
    for (const { label, parts } of formula.terms) if (!groupings.has(label)) group(label, cellsOf(parts, frame));
    group(`strata(${formula.strata.map(({ text }) => text).join(', ')})`, design.strata);
  }

  return {
    predictors: [...predictors.values()],
    groupings: [...groupings.values()],
    expressions: models.flatMap(({ formula }) => [...formula.parts, ...formula.offsets]),
    numbers: question.model === 'linear' ? [] : models.flatMap(offsetWeights),
  };
}

function descriptionPart({ question, frame }: SiteRows): Part {
  const expressions = (question.describe ?? []).map(parseExpression);
  const columns = expressions.map((expression) => ({
    text: expression.text,
    column: evaluateColumn(expression, frame),
  }));
  return {
    expressions,
    groupings: columns.flatMap(({ text, column }) => (column.type === 'factor' ? { text, cells: column.codes } : [])),
    // They come with no covariance, so unlike means they are not multiplied together.
    predictors: columns.flatMap(({ text, column }) =>
      column.type === 'factor' ? [] : { text, values: column.values },
    ),
  };
}

/** What each kind of figure lays open, and so which rules it is held to. */
const EXPOSED_BY: Record<FigureKind | 'description', (rows: SiteRows) => Part> = {
  description: descriptionPart,
  coefficient: modelsPart,
  survival: (rows) => (rows.question.incidence ? {} : { subgroups: subgroupsOf(rows) }),
  incidence: (rows) => (rows.question.incidence ? { subgroups: subgroupsOf(rows) } : {}),
  mean: ({ means, question }) => ({ means, expressions: question.means.map(parseExpression) }),
};

export function exposureOf(rows: SiteRows, person?: string): Exposure {
  const { question, frame, outcome } = rows;
  const parts = Object.values(EXPOSED_BY).map((partOf) => partOf(rows));
  const asked = parseOutcome(question.outcome);
  const response = asked.kind === 'value' ? asked.value : asked.status;
  const times = asked.kind === 'value' ? [] : [asked.time, ...(asked.entry ? [asked.entry] : [])];
  const steps = stepsOf([...times, response, ...parts.flatMap((part) => part.expressions ?? [])], frame);
  steps.numbers.push(...parts.flatMap((part) => part.numbers ?? []));
  const { sampling } = rows.rows.sample;
  const weightColumn = question.sampling?.weights === undefined ? undefined : frame.column(question.sampling.weights);
  const weights = weightColumn &&
    sampling?.weights && {
      text: question.sampling?.weights as string,
      values: weightColumn.type === 'factor' ? sampling.weights : weightColumn.values,
    };
  if (weights) parts.push({ means: [weights] });
  return {
    people: new People(rows, person),
    weights,
    outcome: {
      text: response.text,
      values: outcome.kind === 'value' ? outcome.values : Float64Array.from(outcome.status),
    },
    predictors: parts.flatMap((part) => part.predictors ?? []),
    means: parts.flatMap((part) => part.means ?? []),
    groupings: parts.flatMap((part) => part.groupings ?? []),
    subgroups: parts.flatMap((part) => part.subgroups ?? []),
    steps,
  };
}
