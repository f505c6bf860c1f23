import { InputError } from '#common';
import { eventCount, LINKS, requireVariation, withSamplingError, type Measured, type Sample } from '#estimation';
import type { Usage } from '#formula';
import type { DataSource, Evaluation, Performance, Warning } from '#protocol';
import { labelFinder, labelOf } from '#tables';
import { finiteJson } from '../result/finite.js';
import { interval, ofBoth, type Fitted, type Limits } from '../result/fitted.js';
import { Rows } from '../rows/rows.js';
import {
  calibrationGroups,
  calibrationSlope,
  contrast,
  discrimination,
  observedOverExpected,
  observedRisks,
  observedValues,
  type Observed,
} from './measures.js';
import { checkTimes, Patients, type Occasion, type UseOptions } from './patients.js';
import { sameRowsWarning } from './same-rows.js';
import { loadModel, type ResultSource, type StoredModel } from './stored-model.js';

export interface EvaluateOptions extends UseOptions {
  /** For a survival model: by when risks are judged. By default, the times of the plan's `predictions`. */
  time?: number | number[];
  /** The columns that say how these rows were drawn. */
  weights?: string;
  cluster?: string;
  /** The condition that a row must meet. */
  subset?: string;
}

const MOST_TIMES = 8;
const FEW_EVENTS = 100;

function occasionsOf(model: StoredModel, { time = [] }: EvaluateOptions): Occasion[] {
  const given = [time].flat();
  checkTimes(given, model);
  if (model.traits.outcome !== 'survival') return model.cuts.length > 0 ? model.cuts.map((_, cut) => ({ cut })) : [{}];
  const planned = [...new Set(model.result.predictions.flatMap((one) => one.time ?? []))].slice(0, MOST_TIMES);
  const times = given.length > 0 ? given : planned;
  if (times.length > 0) return times.map((one) => ({ time: one }));
  throw new InputError(
    'prediction-time',
    'A survival model is judged by its risks at a time. Give --time, in the units of the data.',
  );
}

function usageOf({ result, formula }: StoredModel, { weights, cluster, subset }: EvaluateOptions): Usage {
  const { outcome } = formula;
  if (outcome.kind === 'survival' && outcome.entry) {
    throw new InputError(
      'misplaced-entry',
      `\`evaluate\` needs each patient followed from time 0 in one row, so it cannot judge a model of ${outcome.text}.`,
    );
  }
  return {
    model: result.model,
    outcome,
    formulas: [formula],
    expressions: [],
    sampling:
      (weights ?? cluster) === undefined ? undefined : { ...(weights && { weights }), ...(cluster && { cluster }) },
    subset: subset === undefined ? undefined : { conditions: [subset] },
  };
}

function observedOn({ time, cut }: Occasion, { traits, cuts }: StoredModel, sample: Sample): Observed {
  const { outcome } = sample;
  if (outcome.kind === 'survival') return observedRisks(time as number, sample);
  if (cut === undefined) return observedValues(outcome.values, traits.outcome === 'binary', sample);
  const { labels = [] } = outcome;
  const rank = labelFinder(labels)(cuts[cut]);
  // Numbers have their own order, and these rows may lack the one at the threshold.
  const isAbove = labels.map((label, own) => (rank < 0 ? Number(label) >= Number(cuts[cut]) : own >= rank));
  return observedValues(
    outcome.values.map((own) => Number(isAbove[own])),
    true,
    sample,
  );
}

/** The plan's design and criteria are not applied unasked, since other rows may have been drawn otherwise. */
function designWarnings({ result: { sampling = {}, excluded } }: StoredModel, options: EvaluateOptions): Warning[] {
  const used = { ...sampling, subset: excluded?.map(({ condition }) => `(${condition})`).join(' & ') };
  return (['weights', 'cluster', 'subset'] as const).flatMap((key) => {
    if (!used[key] || options[key] !== undefined) return [];
    const message = `The model was fitted with the ${key} ${used[key]}, and these rows were taken as they stand. If the same holds for them, give --${key}.`;
    return [{ code: 'design-not-applied', message }];
  });
}

class Judge {
  readonly measures: Performance[] = [];
  readonly calibration: Evaluation['calibration'] = [];
  readonly warnings: Warning[] = [];

  constructor(
    private readonly patients: Patients,
    private readonly sample: Sample,
  ) {}

  overall(last: Occasion): void {
    const { patients, sample } = this;
    const { model, design } = patients;
    const linear = (fitted: Fitted): Float64Array => this.byRow((row) => patients.linear(row, fitted).value);
    // Where a second model gives the competing events, the linear predictor alone does not rank the risks.
    const hasRival = [...model.hazards.values()].some(({ length }) => length > 1);
    const scores = (fitted: Fitted): Float64Array => (hasRival ? this.predicted(last, fitted) : linear(fitted));
    const measure = model.traits.outcome === 'binary' ? 'auc' : 'concordance';
    this.compare({ measure }, 1, (fitted) => discrimination(sample, scores(fitted), design.strata));
    this.add({ measure: 'calibration-slope' }, (fitted) => interval(calibrationSlope(sample, linear(fitted), design)));
  }

  on(occasion: Occasion): void {
    const { sample } = this;
    const { model, frame } = this.patients;
    const { time, cut } = occasion;
    const about = { time, atLeast: cut === undefined ? undefined : model.cuts[cut] };
    const observed = observedOn(occasion, model, sample);
    const overall = observed.mean(new Uint8Array(frame.n).fill(1));
    if (!overall) {
      const message = `Nobody in ${frame.source} was followed until ${labelOf(time as number)}. Choose an earlier time, in the units of the data.`;
      throw new InputError('time-past-follow-up', message);
    }
    const known = new Map(
      [model.internal, model.integrated].map((fitted) => [fitted, this.predicted(occasion, fitted)]),
    );
    const predicted = (fitted: Fitted): Float64Array => known.get(fitted) as Float64Array;
    this.add({ measure: 'observed-over-expected', ...about }, (fitted) =>
      observedOverExpected(overall, predicted(fitted), sample),
    );
    const measure = observed.isShare ? 'brier' : 'mean-squared-error';
    this.compare({ measure, ...about }, observed.isShare ? 1 : Infinity, (fitted) =>
      observed.squaredError(predicted(fitted)),
    );
    this.calibration.push({
      ...about,
      ...ofBoth(model, (fitted) => ({
        groups: calibrationGroups(observed, overall.estimate, predicted(fitted), sample),
      })),
    });
  }

  private byRow(value: (row: number) => number): Float64Array {
    return new Float64Array(this.patients.frame.n).map((_, row) => value(row));
  }

  private predicted(occasion: Occasion, fitted: Fitted): Float64Array {
    const { inverse } = LINKS[this.patients.model.traits.link];
    return this.byRow((row) => inverse(this.patients.linked(row, occasion, fitted)?.value as number));
  }

  /** A measure that these rows cannot give is left out, with the reason. */
  private add(about: About, limits: (fitted: Fitted) => Limits, difference?: Limits): void {
    try {
      this.measures.push({ ...about, ...ofBoth(this.patients.model, limits), difference });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const reason =
        about.measure === 'calibration-slope'
          ? 'The predictions are all alike, or part the outcomes perfectly.'
          : error.message;
      this.warnings.push({ code: 'measure-left-out', message: `These rows give no ${about.measure}. ${reason}` });
    }
  }

  /** For a measure from 0 to `most`, with the paired difference between the two models. */
  private compare(about: About, most: number, measure: (fitted: Fitted) => Measured): void {
    const { internal, integrated } = this.patients.model;
    const [before, after] = [internal, integrated].map(measure);
    const limitsOf = (measured: Measured, scale?: (value: number) => number): Limits =>
      interval(withSamplingError(measured, this.sample.sampling), scale);
    const bounded = (fitted: Fitted): Limits => {
      if (Number.isNaN(after.estimate)) throw new InputError('no-pairs', 'No two rows have outcomes in a known order.');
      return limitsOf(fitted === internal ? before : after, (value) => Math.min(Math.max(value, 0), most));
    };
    this.add(about, bounded, limitsOf(contrast(after, before)));
  }
}

type About = Pick<Performance, 'measure' | 'time' | 'atLeast'>;

/** How well a result's internal and integrated models predict some patients whose outcomes are known. */
export async function evaluate(
  result: ResultSource,
  data: DataSource,
  options: EvaluateOptions = {},
): Promise<Evaluation> {
  const model = await loadModel(result, options.study);
  const occasions = occasionsOf(model, options);
  const usage = usageOf(model, options);
  const patients = await Patients.read(model, data, usage, options);
  const { frame } = patients;
  const { sample } = new Rows(frame, usage, model.result);
  requireVariation(sample);
  for (const { time } of occasions) if (time !== undefined) patients.requireRisks(() => time);

  const judge = new Judge(patients, sample);
  judge.overall(occasions.reduce((latest, next) => ((next.time ?? 0) > (latest.time ?? 0) ? next : latest)));
  for (const occasion of occasions) judge.on(occasion);
  const sameRows = sameRowsWarning(patients, sample);
  const events = eventCount(sample);
  const few = {
    code: 'few-events',
    message: `These rows have ${events} events. With fewer than ${FEW_EVENTS}, the measures are imprecise and their limits are rough.`,
  };
  return finiteJson({
    format: 'tributary-evaluation',
    version: 1,
    name: model.result.name,
    model: model.result.model,
    formula: model.result.formula,
    n: frame.n,
    rowsDropped: frame.rowsDropped,
    events,
    sameRows: sameRows !== undefined,
    measures: judge.measures,
    calibration: judge.calibration,
    warnings: [
      ...(sameRows ? [sameRows] : []),
      ...designWarnings(model, options),
      ...patients.warnings(true),
      ...judge.warnings,
      ...(events !== undefined && events < FEW_EVENTS ? [few] : []),
    ],
  });
}
