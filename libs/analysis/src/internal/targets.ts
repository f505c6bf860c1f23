// Predictions and the curves of splines are linear in θ, and in a few targets that are updated with it. This finds those
// linear combinations from the internal coding; result/predictions.ts applies them.
import { InputError, isSlip, located } from '#common';
import { competingCount, levelsIn, survivalOutcome, TargetList, type PatientAt } from '#estimation';
import {
  buildDesign,
  crowdedRange,
  evaluateBasis,
  parseFormula,
  type Design,
  type Formula,
  type Frame,
} from '#formula';
import { MODEL_TRAITS, type Plan, type Warning } from '#protocol';
import { labelFinder } from '#tables';
import { declaredRange } from '../rows/coding/expectations.js';
import type { Rows } from '../rows/rows.js';
import { predictorLayout } from '../use/layout.js';
import { competingName, thresholdName, type Aggregates } from './aggregates.js';
import { comparisonsOf, effectTargets, type Comparison } from './effects.js';
import { covariateFrame, firstBeyond, spansOf } from './patients.js';

const MOST_CURVES = 6;
const MOST_TARGETS = 400;
const STEPS = 16;

export interface Targets extends Pick<Aggregates, 'predictions' | 'splines' | 'predictor'> {
  /** Effects are added to it for each set of rows. */
  list: TargetList;
  comparisons: Comparison[];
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

/** Where a curve is drawn, and about where it is 0. */
type Span = [low: number, middle: number, high: number];

function spanOf(values: Float64Array, frame: Frame): Span {
  const stride = Math.ceil(frame.n / 20_000);
  const sorted = values.filter((_, row) => row % stride === 0).sort();
  const quantile = (share: number): number => sorted[Math.round(share * (sorted.length - 1))];
  const [least, most] = crowdedRange(sorted, frame);
  return [Math.max(quantile(0.02), least), quantile(0.5), Math.min(quantile(0.98), most)];
}

/** With no rows: between the boundary knots of a spline of the variable itself, or else over its `range`. */
function plannedSpan(plan: Plan, variable: string, term: string): Span {
  const knots = term.startsWith(`ns(${variable},`)
    ? /Boundary\.knots = c\(([^(),]+), ([^(),]+)\)/.exec(term)?.slice(1).map(Number)
    : undefined;
  const [low, high] = (knots?.every(Number.isFinite) ? knots : declaredRange(plan, variable)) ?? [0, 0];
  return [low, (low + high) / 2, high];
}

export async function splinesOf(plan: Plan, design: Pick<Design, 'termOf'>, rows: Rows): Promise<Targets['splines']> {
  const splines: NonNullable<Targets['splines']> = [];
  for (const { label: term, parts } of parseFormula(plan.formula).terms) {
    const [variable, another] = parts[0].variables;
    const column = rows.frame.column(variable);
    if (parts.length > 1 || another || column.type !== 'number' || !evaluateBasis(parts[0], rows.frame)) continue;
    const [low, middle, high] =
      rows.frame.n > 0 ? spanOf(column.values, rows.frame) : plannedSpan(plan, variable, term);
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
    const row = firstBeyond(column, internal.column(name));
    const message = `The prediction "${plan.predictions?.[row]?.name}" has a value of ${name} beyond all internal rows, so it rests on the model's shape alone.`;
    return row < 0 ? [] : [{ code: 'extrapolation', message }];
  });
}

function timesIn(stratum: number, { strata }: Design, { sample }: Rows): Float64Array {
  return survivalOutcome(sample).time.filter((_, row) => (strata?.[row] ?? 0) === stratum);
}

/** With competing events, a patient's risk follows from two Cox models. */
const hasTwoModels = ({ sample }: Rows): boolean =>
  MODEL_TRAITS[sample.model].competing === 'optional' && Boolean(competingCount(sample));

async function predictionTargets(
  plan: Plan,
  formula: Formula,
  rows: Rows,
  list: TargetList,
): Promise<Pick<Targets, 'predictions' | 'warnings'>> {
  if (!plan.predictions?.length) return { warnings: [] };
  const internal = rows.design(plan.formula);
  const isLinear = !hasTwoModels(rows);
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
    // Hazards are those of the first patient, from whom the others are measured. An incidence is each patient's own.
    const base = patient(isLinear ? 0 : k);
    const kind = isLinear ? 'hazard' : 'incidence';
    const targetBy = (by: number): string | undefined =>
      by < first ? undefined : list.add({ kind, time: by, stratum, ...base }, JSON.stringify([stratum, by, base]));
    const end = k < MOST_CURVES ? crowdedRange(timesIn(stratum, internal, rows), rows.frame)[1] : 0;
    const curve = first < end ? grid(0, end).map((by) => ({ time: by, target: targetBy(by) })) : undefined;
    return {
      row: row.map((value, j) => value - base.row[j]),
      offset: offset - base.offset,
      target: targetBy(time),
      curve,
    };
  });
  if (list.targets.length > MOST_TARGETS) {
    const what = isLinear ? 'different times' : 'patients and times for a model with `competing`';
    throw new InputError(
      'too-many-times',
      `\`predictions\` has too many ${what}: the limit is about ${MOST_TARGETS / 2}. For more, use \`tributary predict\` on the result.`,
    );
  }
  return { predictions, warnings: extrapolations(plan, frame, rows.frame) };
}

export async function targetsOf(plan: Plan, rows: Rows): Promise<Targets> {
  const formula = parseFormula(plan.formula);
  const design = rows.design(plan.formula);
  const splines = rows.frame.bases.size > 0 ? await splinesOf(plan, design, rows) : undefined;
  const further = hasTwoModels(rows)
    ? design.names.map(competingName)
    : (levelsIn(rows.sample) ?? []).slice(1).map((_, k) => thresholdName(k));
  const list = new TargetList([...further]);
  const { predictions, warnings } = await predictionTargets(plan, formula, rows, list);
  const comparisons = await comparisonsOf(plan, rows);
  // Faults in an effect are found now, before any site is asked.
  warnings.push(...effectTargets(plan, comparisons, rows, new TargetList()).warnings);
  const predictor = rows.frame.earlier ? undefined : predictorLayout(plan, rows, list, further);
  return { splines, predictions, predictor, list, comparisons, warnings };
}
