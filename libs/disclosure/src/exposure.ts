import { narrowRows, observedSubsets, type SiteRows } from '#analysis';
import { membersAt, sampleAt } from '#estimation';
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
import { MODEL_TRAITS, type FigureKind } from '#protocol';
import { People } from './people.js';
import { RowSet } from './row-set.js';
import { refusal } from './rules.js';
import { FEW_VALUES, tally } from './tally.js';

/** `text` is the question's own wording, so it may leave the site in a refusal. */
export interface Named {
  text: string;
  values: Float64Array;
  /** It is a term of a model. */
  isTerm?: boolean;
}

/** Rows divided into cells, by a number for each row. */
export interface Grouping {
  text: string;
  cells: Float64Array | Int32Array;
  isTerm?: boolean;
}

export interface Subgroup {
  text: string;
  rows: RowSet;
  /** In order of time. */
  times: { time: number; events: RowSet; competing?: RowSet; atRisk: RowSet }[];
}

/** Everything about the rows that a summary's figures depend on. */
export interface Exposure {
  n: number;
  outcome: Named;
  /** With up to this many values, each value of the outcome is a cell. */
  outcomeValues: number;
  /** Whether the outcome is a measurement or a count, as which one row can dominate. */
  isOutcomeValue: boolean;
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
  /** The models of a subgroup, each as a study of the rows at `places`. */
  parts: { places: Int32Array; view: View; exposure: Exposure }[];
  /** Where values are imputed: the whole question, of the rows that were observed in some variables. */
  observed: { places: Int32Array; site: SiteRows; exposure: Exposure }[];
}

/** Some rows, and the figures that are computed from all of them. */
export type View = Pick<SiteRows, 'question' | 'frame' | 'outcome' | 'models' | 'survival' | 'means'>;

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

function subgroupsOf({ survival, outcome, frame: { n } }: View): Subgroup[] {
  if (outcome.kind !== 'survival') return [];
  const subgroups: Subgroup[] = [];
  survival.forEach(({ members, time }, index) => {
    const rows = RowSet.where(n, (row) => members[row] === 1);
    // Two wordings of the same rows are one subgroup.
    let subgroup = subgroups.find((other) => other.rows.equals(rows));
    if (!subgroup) subgroups.push((subgroup = { text: survival[index].subgroup, rows, times: [] }));
    const { events, competing, atRisk } = membersAt(outcome, members, time);
    subgroup.times.push({
      time,
      events: RowSet.where(n, (row) => events[row] === 1),
      competing: competing && RowSet.where(n, (row) => competing[row] === 1),
      atRisk: RowSet.where(n, (row) => atRisk[row] === 1),
    });
  });
  for (const { times } of subgroups) times.sort((a, b) => a.time - b.time);
  return subgroups;
}

type Exposed = Partial<Pick<Exposure, 'predictors' | 'means' | 'groupings' | 'subgroups'>> & {
  /** Whose steps are inspected, and any further numbers that count as steps. */
  expressions?: Expression[];
  numbers?: Named[];
};

function byModels({ question, frame, models: all }: View): Exposed {
  const models = all.filter(({ design }) => !design.rows);
  const predictors = new Map<Float64Array, Named>();
  const groupings = new Map<string, Grouping>();
  const group = (text: string, cells: Grouping['cells'] | undefined, isTerm: boolean): unknown =>
    cells && groupings.set(text, { text, cells, isTerm });
  for (const { formula, design } of models) {
    design.columns.forEach((values, j) => predictors.set(values, { text: design.termOf[j], values, isTerm: true }));
    if (design.offset) predictors.set(design.offset, { text: formula.offsets[0].text, values: design.offset });
    for (const { label, parts } of formula.terms) if (!groupings.has(label)) group(label, cellsOf(parts, frame), true);
    group(`strata(${formula.strata.map(({ text }) => text).join(', ')})`, design.strata, false);
  }
  const subgroups = all.flatMap(({ formula: { subgroup }, design: { rows } }) => {
    if (!subgroup || !rows) return [];
    return { text: subgroup.text, rows: RowSet.ofEach(new Uint8Array(rows.length), 1, frame.n, rows)[0], times: [] };
  });
  return {
    predictors: [...predictors.values()],
    groupings: [...groupings.values()],
    subgroups,
    expressions: models.flatMap(({ formula }) => [...formula.parts, ...formula.offsets]),
    numbers: MODEL_TRAITS[question.model].link === 'identity' ? [] : models.flatMap(offsetWeights),
  };
}

function byDescription({ question, frame }: View): Exposed {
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
const EXPOSED_BY: Record<FigureKind | 'description', (view: View) => Exposed> = {
  description: byDescription,
  coefficient: byModels,
  survival: (view) => (view.question.incidence ? {} : { subgroups: subgroupsOf(view) }),
  incidence: (view) => (view.question.incidence ? { subgroups: subgroupsOf(view) } : {}),
  mean: ({ means, question }) => ({ means, expressions: question.means.map(parseExpression) }),
};

/** How each row's follow-up ended. A cause-specific model takes a competing event for a censoring. */
function endings({ question, outcome }: View): Float64Array {
  if (outcome.kind === 'value') return outcome.values;
  const { status, competing } = outcome;
  const tellsApart = question.incidence || MODEL_TRAITS[question.model].competing === 'required';
  const values = Float64Array.from(status);
  if (tellsApart) competing?.forEach((flag, row) => (values[row] += 2 * flag));
  return values;
}

/** The highest count of a rare event is always rare, and is no category. Every level of an ordered outcome is one. */
const OUTCOME_VALUES = { count: 2, ordered: Infinity, number: FEW_VALUES, binary: FEW_VALUES, survival: FEW_VALUES };

function exposedIn(view: View, people: People, weights?: Named): Exposure {
  const { question, frame } = view;
  const exposed = Object.values(EXPOSED_BY).map((by) => by(view));
  if (weights) exposed.push({ means: [weights] });
  const asked = parseOutcome(question.outcome);
  const response = asked.kind === 'value' ? asked.value : asked.status;
  const times = asked.kind === 'value' ? [] : [asked.time, ...(asked.entry ? [asked.entry] : [])];
  const steps = stepsOf([...times, response, ...exposed.flatMap((one) => one.expressions ?? [])], frame);
  steps.numbers.push(...exposed.flatMap((one) => one.numbers ?? []));
  return {
    n: frame.n,
    people,
    weights,
    outcome: { text: response.text, values: endings(view) },
    outcomeValues: OUTCOME_VALUES[MODEL_TRAITS[question.model].outcome],
    isOutcomeValue: asked.kind === 'value',
    predictors: exposed.flatMap((one) => one.predictors ?? []),
    means: exposed.flatMap((one) => one.means ?? []),
    groupings: exposed.flatMap((one) => one.groupings ?? []),
    subgroups: exposed.flatMap((one) => one.subgroups ?? []),
    steps,
    parts: [],
    observed: [],
  };
}

function samplingWeights({ question, frame, rows }: SiteRows): Named | undefined {
  const text = question.sampling?.weights;
  const scaled = rows.sample.sampling?.weights;
  if (text === undefined || !scaled) return undefined;
  const column = frame.column(text);
  return { text, values: column.type === 'factor' ? scaled : column.values };
}

function exposureOfAll(site: SiteRows, person?: string): Exposure {
  const people = People.in(site, person);
  const weights = samplingWeights(site);
  const parts = site.models.flatMap(({ formula, design: { rows: places, ...design } }, index) => {
    if (!places) return [];
    const alone = { models: [site.question.models[index]], survival: [], incidence: undefined, means: [] };
    const view: View = {
      question: { ...site.question, ...alone, describe: undefined },
      frame: site.frame.subset(places),
      outcome: sampleAt(site.rows.sample, places).outcome,
      models: [{ formula, design }],
      survival: [],
      means: [],
    };
    const own = weights && { ...weights, values: Float64Array.from(places, (row) => weights.values[row]) };
    return { places, view, exposure: exposedIn(view, people.at(places), own) };
  });
  return { ...exposedIn(site, people, weights), parts };
}

export function exposureOf(whole: SiteRows, person?: string): Exposure {
  const observed = observedSubsets(whole.rows).map((isObserved) => {
    const places = RowSet.where(whole.frame.n, isObserved).rows();
    if (places.length === 0) throw refusal('too-few-rows', 'no row has observed all the variables that a term joins.');
    const site = narrowRows(whole, places);
    return { places, site, exposure: exposureOfAll(site, person) };
  });
  return { ...exposureOfAll(whole, person), observed };
}
