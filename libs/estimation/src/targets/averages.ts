// A prediction averaged over patients moves with θ, with the baseline hazard, and with who is in the sample.
import { dot } from '../algebra/dense.js';
import { inOwnTerms } from '../fits/conditioning.js';
import { rowCount } from '../fits/fit-model.js';
import { crossProduct } from '../kernels/cross-product.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { LINKS, type LinkName } from '../links.js';
import { addAt, gather, minus, sum } from '../rows/columns.js';
import { inFitTerms, type Movement, type Patients } from './hazard-model.js';
import { risks, timesAlive } from './survival-curves.js';
import { alone, type Linearized, type Predicted, type Prediction, type Subject, type TargetOf } from './subject.js';

function means(
  { sample, fit }: Subject,
  { columns, offset }: Patients,
  shares: Float64Array,
  { link, threshold }: Extract<Prediction, { of: 'mean' }>,
): Predicted {
  const { inverse, linkSlope } = LINKS[link];
  const { coefficients } = inOwnTerms(fit);
  const p = columns.length;
  const cut = threshold === undefined ? 0 : coefficients[p + threshold];
  const predictors = linearPredictor(columns, coefficients.slice(0, p), offset, new Float64Array(shares.length));
  const values = predictors.map((predictor) => inverse(predictor - cut));
  const byPredictor = values.map((value, i) => shares[i] / linkSlope(value));
  const slopes = crossProduct(columns, [byPredictor]).getColumn(0);
  const slope = coefficients.map((_, j) => slopes[j] ?? (j - p === threshold ? -sum(byPredictor) : 0));
  return { values, slope: inFitTerms(fit, slope), influence: new Float64Array(rowCount(sample.outcome)) };
}

function predicted(subject: Subject, patients: Patients, shares: Float64Array, prediction: Prediction): Predicted {
  switch (prediction.of) {
    case 'mean':
      return means(subject, patients, shares, prediction);
    case 'risk':
      return risks(subject.hazards, patients, shares, prediction.time);
    case 'time-alive':
      return timesAlive(subject.hazards[0], patients, shares, prediction.time);
  }
}

function onScale(scale: LinkName, value: number, { slope, influence }: Movement): Linearized {
  const { link, linkSlope } = LINKS[scale];
  const factor = linkSlope(value);
  return {
    predicted: link(value),
    slope: slope.map((own) => factor * own),
    vectors: { columns: [influence.map((own) => factor * own)] },
    index: 0,
  };
}

export function average(subject: Subject, { prediction, patients, rows, scale }: TargetOf<'average'>): Linearized {
  const sampled = subject.sample.sampling?.weights;
  const weights = sampled ? gather(sampled, rows) : new Float64Array(rows.length).fill(1);
  const total = sum(weights);
  const shares = weights.map((weight) => weight / total);
  const { values, slope, influence } = predicted(subject, patients, shares, prediction);
  const mean = dot(values, shares);
  addAt(influence, rows, influence.length / total, minus(values, mean));
  return onScale(scale, mean, { slope, influence });
}

export function incidence({ hazards }: Subject, patient: TargetOf<'incidence'>): Linearized {
  const { values, ...movement } = risks(hazards, alone(patient), Float64Array.of(1), patient.time);
  return onScale('cloglog', values[0], movement);
}
