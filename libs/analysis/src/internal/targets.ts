// Predictions and the curves of splines are linear in θ, and in a few log cumulative hazards that are updated with it.
// This finds those linear combinations from the internal coding; result/predictions.ts applies them.
import { InputError, isSlip, located } from '#common';
import { survivalOutcome, TargetList, type PatientAt } from '#estimation';
import {
  buildDesign,
  crowdedRange,
  evaluateBasis,
  parseExpression,
  parseFormula,
  readFrame,
  type Design,
  type Formula,
  type Frame,
  type Usage,
} from '#formula';
import { MODEL_TRAITS, type Columns, type Plan, type Warning } from '#protocol';
import { labelFinder } from '#tables';
import type { Rows } from '../rows/rows.js';
import type { Aggregates } from './aggregates.js';

const MOST_CURVES = 6;
const MOST_HAZARDS = 400;
const STEPS = 16;

export interface Targets extends Pick<Aggregates, 'predictions' | 'splines'> {
  list: TargetList;
  warnings: Warning[];
}

/** Round numbers from about `low` to `high`, which are nobody's own values. */
function grid(low: number, high: number): number[] {
  const unit = 10 ** Math.floor(Math.log10((high - low) / STEPS));
  const step = unit * ([5, 2].find((multiple) => multiple * unit <= (high - low) / STEPS) ?? 1);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) =>
    Number(((first + k) * step).toPrecision(12)),
  );
}

function covariateFrame(
  data: Columns,
  used: Pick<Usage, 'formulas' | 'expressions'>,
  { frame, usage }: Rows,
  describeRow: (row: number) => string,
): Promise<Frame> {
  const outcome = { kind: 'value' as const, text: 'TRUE', variables: [], value: parseExpression('TRUE') };
  const origin = { source: 'the predictions', notes: [], describeRow };
  return readFrame(data, { model: usage.model, outcome, ...used }, { fixed: frame.coding }, { origin });
}

async function splinesOf(formula: Formula, design: Design, rows: Rows): Promise<Targets['splines']> {
  const splines: NonNullable<Targets['splines']> = [];
  for (const { label: term, parts } of formula.terms) {
    const [variable, another] = parts[0].variables;
    const column = rows.frame.column(variable);
    if (parts.length > 1 || another || column.type !== 'number' || !evaluateBasis(parts[0], rows.frame)) continue;
    const stride = Math.ceil(rows.frame.n / 20_000);
    const sorted = column.values.filter((_, row) => row % stride === 0).sort();
    const quantile = (share: number): number => sorted[Math.round(share * (sorted.length - 1))];
    const [least, most] = crowdedRange(sorted, rows.frame);
    const low = Math.max(quantile(0.02), least);
    const middle = quantile(0.5);
    const high = Math.min(quantile(0.98), most);
    if (low >= high) continue;
    const values = grid(low, high);
    const reference = values.findLastIndex((value, k) => k === 0 || value <= middle);
    const frame = await covariateFrame({ [variable]: values }, { formulas: [], expressions: parts }, rows, () => term);
    const basis = evaluateBasis(parts[0], frame) as Float64Array[];
    // Three digits draw the curve, and do not give the knots away.
    const points = values.map((value, k) => ({
      value,
      contrast: basis.map((one) => Number((one[k] - one[reference]).toPrecision(3))),
    }));
    splines.push({ term, variable, reference: values[reference], first: design.termOf.indexOf(term), points });
  }
  return splines.length > 0 ? splines : undefined;
}

/** The asked-for patients' rows of the design. A Poisson model's offset may be left out, which gives a rate. */
export async function patientsOf(plan: Plan, whole: Formula, rows: Rows): Promise<{ design: Design; frame: Frame }> {
  const asked = plan.predictions ?? [];
  const describeRow = (row: number): string => `The prediction "${asked[row].name}"`;
  const inTerms = [...whole.parts, ...whole.strata].flatMap(({ variables }) => variables);
  const inOffsets = whole.offsets.flatMap(({ variables }) => variables).filter((name) => !inTerms.includes(name));
  const asRate =
    MODEL_TRAITS[plan.model].outcome === 'count' &&
    !asked.some(({ values }) => Object.keys(values).some((key) => inOffsets.some((name) => isSlip(key, name))));
  const formula = asRate ? { ...whole, offsets: [], hasOffset: false } : whole;
  const names = [...new Set([...inTerms, ...(asRate ? [] : inOffsets)])];
  asked.forEach(({ values, time }, row) => {
    const variable = names.find((name) => !Object.hasOwn(values, name));
    if (variable !== undefined) {
      throw new InputError('incomplete-prediction', `${describeRow(row)} needs a value of ${variable}.`, { variable });
    }
    if ((time !== undefined) === (MODEL_TRAITS[plan.model].outcome === 'survival')) return;
    const fault =
      time === undefined
        ? 'needs a `time`, by which the risk is wanted'
        : 'has a `time`, which only a survival model uses';
    throw new InputError('prediction-time', `${describeRow(row)} ${fault}.`);
  });
  if (names.length === 0) throw new InputError('no-terms', '`predictions` need a formula with a covariate.');
  const data = Object.fromEntries(names.map((name) => [name, asked.map(({ values }) => values[name])]));
  const frame = await covariateFrame(data, { formulas: [formula], expressions: [] }, rows, describeRow);
  const lacking = frame.readings.find(({ missing }) => missing > 0)?.name;
  if (lacking)
    throw new InputError('incomplete-prediction', `A prediction's value of ${lacking} stands for no value.`, {
      variable: lacking,
    });
  return { frame, design: buildDesign(formula, frame, plan.model, true) };
}

function extrapolations(plan: Plan, asked: Frame, internal: Frame): Warning[] {
  return [...asked.columns].flatMap(([name, column]) => {
    const own = internal.column(name);
    if (column.type === 'factor' || own.type === 'factor') return [];
    const [low, high] = [Math.min, Math.max].map((pick) => own.values.reduce((a, b) => pick(a, b)));
    const row = column.values.findIndex((value) => value < low || value > high);
    const message = `The prediction "${plan.predictions?.[row]?.name}" has a value of ${name} beyond all internal rows, so it rests on the model's shape alone.`;
    return row < 0 ? [] : [{ code: 'extrapolation', message }];
  });
}

/** For each stratum: its first event and its last follow-up. */
function spansOf(
  { strata, strataLabels = [''] }: Design,
  { sample: { outcome } }: Rows,
): [first: number, last: number][] {
  const spans = strataLabels.map((): [number, number] => [Infinity, 0]);
  if (outcome.kind !== 'survival') return spans;
  outcome.time.forEach((time, row) => {
    const span = spans[strata?.[row] ?? 0];
    if (outcome.status[row]) span[0] = Math.min(span[0], time);
    span[1] = Math.max(span[1], time);
  });
  return spans;
}

function timesIn(stratum: number, { strata }: Design, { sample }: Rows): Float64Array {
  return survivalOutcome(sample).time.filter((_, row) => (strata?.[row] ?? 0) === stratum);
}

export async function targetsOf(plan: Plan, rows: Rows): Promise<Targets> {
  const [formula, internal] = [parseFormula(plan.formula), rows.design(plan.formula)];
  const splines = rows.frame.bases.size > 0 ? await splinesOf(formula, internal, rows) : undefined;
  const list = new TargetList();
  if (!plan.predictions?.length) return { splines, list, warnings: [] };

  const { design, frame } = await patientsOf(plan, formula, rows).catch((error) =>
    Promise.reject(located('In `predictions`', error)),
  );
  const patient = (k: number): Pick<PatientAt, 'row' | 'offset'> => ({
    row: design.columns.map((column) => column[k]),
    offset: design.offset?.[k] ?? 0,
  });
  const spans = spansOf(internal, rows);
  const findStratum = labelFinder(internal.strataLabels ?? ['']);
  const predictions = plan.predictions.map(({ name, time }, k) => {
    const { row, offset } = patient(k);
    if (time === undefined) return { row, offset };
    const stratum = findStratum(design.strataLabels?.[design.strata?.[k] ?? 0] ?? '');
    if (stratum < 0)
      throw new InputError('unknown-level', `The prediction "${name}" is in a stratum that has no internal rows.`);
    const [first, last] = spans[stratum];
    if (time > last) {
      throw new InputError(
        'time-past-follow-up',
        `The time of the prediction "${name}" is past the last internal follow-up, ${last}. Choose an earlier one, in the units of the data.`,
      );
    }
    // Hazards are those of the first patient, from whom the others are measured.
    const hazardBy = (by: number): string | undefined =>
      by < first ? undefined : list.add({ kind: 'hazard', time: by, stratum, ...patient(0) }, `${stratum} ${by}`);
    const end = k < MOST_CURVES ? crowdedRange(timesIn(stratum, internal, rows), rows.frame)[1] : 0;
    const curve = first < end ? grid(0, end).map((by) => ({ time: by, target: hazardBy(by) })) : undefined;
    return {
      row: row.map((value, j) => value - design.columns[j][0]),
      offset: offset - patient(0).offset,
      target: hazardBy(time),
      curve,
    };
  });
  if (list.names.length > MOST_HAZARDS) {
    throw new InputError(
      'too-many-times',
      `\`predictions\` has too many different times: the limit is about ${MOST_HAZARDS - 100}, over all strata.`,
    );
  }
  return { splines, predictions, list, warnings: extrapolations(plan, frame, rows.frame) };
}
