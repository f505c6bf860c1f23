import { InputError } from '#common';
import { LINKS, quantile975, Z_95, type Estimate } from '#estimation';
import { evaluateNumber, parseExpression, readMappedTable } from '#formula';
import type { DataSource, Model, Warning } from '#protocol';
import { labelOf } from '#tables';
import { interval, type Fitted, type Limits } from '../result/fitted.js';
import { checkTimes, covariateUsage, Patients, readingOf, type Occasion, type UseOptions } from './patients.js';
import { loadModel, type ResultSource, type StoredModel } from './stored-model.js';

export interface PredictOptions extends UseOptions {
  /** For a survival model: by when each risk is wanted, or the column that holds each patient's own time. */
  time?: number | number[];
  timeColumn?: string;
  /** Gives the linear predictor, uncentred, in place of the outcome. */
  linear?: boolean;
  /** A column that names each patient. */
  id?: string;
}

/** `link` is on the scale of the model's link, where the limits are symmetric. A risk of 0 has none. */
type Predicted = Limits & { link?: Estimate };

/** A row that cannot be predicted has no numbers. */
export interface PatientPrediction extends Partial<Predicted> {
  /** From 1, among the rows of the data. */
  row: number;
  id?: string;
  time?: number;
  atLeast?: string;
  internal?: Predicted;
  /** With `linear`: the patient's row of the model matrix. */
  design?: number[];
}

export interface Predictions {
  format: 'tributary-predictions';
  version: 1;
  model: Model;
  /** What the numbers are, in words. */
  quantity: string;
  predictions: PatientPrediction[];
  warnings: Warning[];
}

/** For a table too long to hold. `warnings` is complete once every prediction has been taken. */
export interface PredictionStream extends Omit<Predictions, 'predictions' | 'warnings'> {
  predictions: Iterable<PatientPrediction>;
  warnings(): Warning[];
}

function occasionsOf(model: StoredModel, { time = [], timeColumn, linear }: PredictOptions): Occasion[] {
  const times = [time].flat();
  checkTimes(timeColumn === undefined ? times : [...times, 0], model);
  const given = [times.length > 0, timeColumn !== undefined, linear].filter(Boolean).length;
  if (given > 1) throw new InputError('prediction-time', 'Give only one of --time, --time-column and --linear.');
  if (given === 0 && model.traits.outcome === 'survival') {
    throw new InputError(
      'prediction-time',
      'A survival model predicts the risk by a time. Give --time, in the units of the data, or --linear for the linear predictor.',
    );
  }
  if (times.length > 0) return times.map((one) => ({ time: one }));
  return model.cuts.length > 0 && !linear ? model.cuts.map((_, cut) => ({ cut })) : [{}];
}

async function idsOf(data: DataSource, name: string, options: UseOptions): Promise<(row: number) => string> {
  const table = await readMappedTable(data, [{ name, type: 'factor', isIdentifier: true }], {}, readingOf(options));
  const [{ column }] = table.readings;
  return (row) => (column.type === 'factor' ? (column.labels[column.codes[row]] ?? '') : labelOf(column.values[row]));
}

function quantityOf({ traits, hazards }: StoredModel, linear?: boolean): string {
  if (linear) return 'Linear predictor';
  return [...hazards.values()][0]?.length > 1 ? 'Cumulative incidence' : traits.prediction;
}

export async function predictEach(
  source: ResultSource,
  data: DataSource,
  options: PredictOptions = {},
): Promise<PredictionStream> {
  const { study, timeColumn, linear, id } = options;
  const model = await loadModel(source, study);
  const occasions = occasionsOf(model, options);
  const usage = covariateUsage(model.result.model, model.formula);
  const own = timeColumn === undefined ? undefined : parseExpression(`\`${timeColumn}\``);
  const patients = await Patients.read(
    model,
    data,
    { ...usage, expressions: own ? [own] : [] },
    options,
    own?.variables,
  );
  const { frame } = patients;
  const ownTimes = own && evaluateNumber(own, frame);
  const negative = ownTimes?.findIndex((time) => time < 0) ?? -1;
  if (negative >= 0)
    throw frame.rowError('negative-time', negative, `${timeColumn}`, `${timeColumn} is a negative time.`);
  if (ownTimes) patients.requireRisks((row) => ownTimes[row], true);
  for (const { time } of occasions) if (time !== undefined) patients.requireRisks(() => time, true);
  // It refuses a value outside its declared range, before anything is given out.
  patients.warnings();
  const idOf = id === undefined ? undefined : await idsOf(data, id, options);

  const { inverse } = LINKS[linear ? 'identity' : model.traits.link];
  let isAboveOne = false;
  const predictor = (fitted: Fitted, df?: number): ((row: number, occasion: Occasion) => Predicted | undefined) => {
    // Student's quantile takes a search, which is made once for all rows.
    const stretch = quantile975(df) / Z_95;
    return (row, occasion) => {
      const quantity = patients.linked(row, occasion, fitted);
      if (!quantity) return undefined;
      if (quantity.value === -Infinity) return { estimate: 0, lower: 0, upper: 0 };
      const { estimate, se } = fitted.withError(quantity);
      if (!Number.isFinite(estimate + se))
        throw frame.rowError('not-finite', row, '', 'a value is too large to predict from.');
      isAboveOne ||= !linear && model.traits.outcome === 'binary' && inverse(estimate) > 1;
      return { ...interval({ estimate, se: stretch * se }, inverse), link: { estimate, se } };
    };
  };
  const integrated = predictor(model.integrated, model.predictor.df);
  const internal = predictor(model.internal, model.predictor.internal.df);

  function* each(): Generator<PatientPrediction> {
    for (let place = 0, row = 0; place < frame.fileRows; place++) {
      const isComplete = !frame.places || frame.places[row] === place;
      for (const { cut, time = isComplete ? ownTimes?.[row] : undefined } of occasions) {
        const predicted = isComplete ? integrated(row, { time, cut }) : undefined;
        yield {
          row: place + 1,
          ...(idOf && { id: idOf(place) }),
          ...(time !== undefined && { time }),
          ...(cut !== undefined && { atLeast: model.cuts[cut] }),
          ...(predicted && { ...predicted, internal: internal(row, { time, cut }) }),
          ...(predicted && linear && { design: patients.patient(row).row }),
        };
      }
      if (isComplete) row++;
    }
  }
  const aboveOne = {
    code: 'risk-above-one',
    message:
      'Some probabilities are above 1, which a risk-ratio model does not prevent. For risks, use `model: logistic`.',
  };
  return {
    format: 'tributary-predictions',
    version: 1,
    model: model.result.model,
    quantity: quantityOf(model, linear),
    predictions: each(),
    warnings: () => [...patients.warnings(), ...(isAboveOne ? [aboveOne] : [])],
  };
}

/** Each row's prediction from a result alone, with 95% limits. `result` may be the path of its JSON. */
export async function predict(result: ResultSource, data: DataSource, options?: PredictOptions): Promise<Predictions> {
  const stream = await predictEach(result, data, options);
  return { ...stream, predictions: [...stream.predictions], warnings: stream.warnings() };
}
