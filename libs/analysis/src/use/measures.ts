// One set of predictions against what happened.
import {
  censoredBrier,
  concordance,
  meanOf,
  observedRisk,
  refitted,
  withSamplingError,
  Z_95,
  type Estimate,
  type Measured,
  type Sample,
} from '#estimation';
import { InputError } from '#common';
import { INTERCEPT, type Design } from '#formula';
import { MODEL_TRAITS, type CalibrationGroup } from '#protocol';
import { interval, type Limits } from '../result/fitted.js';

const MOST_GROUPS = 10;
const EVENTS_IN_A_GROUP = 5;

/** What happened in the rows, on the scale of one kind of prediction. */
export interface Observed {
  /** Nothing, if no member was followed long enough. */
  mean(members: Uint8Array): Measured | undefined;
  squaredError(predicted: Float64Array): Measured;
  /** It is a probability. */
  isShare: boolean;
}

export function observedValues(values: Float64Array, isShare: boolean, { sampling }: Sample): Observed {
  return {
    mean: (members) => meanOf(values, sampling?.weights, members),
    squaredError: (predicted) =>
      meanOf(
        values.map((value, row) => (value - predicted[row]) ** 2),
        sampling?.weights,
      ),
    isShare,
  };
}

export function observedRisks(time: number, { outcome, sampling }: Sample): Observed {
  if (outcome.kind !== 'survival') throw new TypeError('A survival outcome is needed.');
  return {
    mean: (members) => observedRisk(outcome, time, members, sampling?.weights),
    squaredError: (predicted) => censoredBrier(outcome, time, predicted, sampling?.weights),
    isShare: true,
  };
}

export const contrast = (first: Measured, second: Measured): Measured => ({
  estimate: first.estimate - second.estimate,
  influence: first.influence.map((value, row) => value - second.influence[row]),
});

/** For a binary outcome, the influences give DeLong's variance. */
export function discrimination(
  { model, outcome, sampling }: Sample,
  scores: Float64Array,
  strata?: Int32Array,
): Measured {
  const { estimate, influence } = concordance(outcome, scores, strata, sampling?.weights);
  if (outcome.kind !== 'value' || MODEL_TRAITS[model].outcome !== 'binary' || sampling) return { estimate, influence };
  const cases = outcome.values.reduce((sum, value) => sum + value, 0);
  const scales = [influence.length - cases, cases].map((size) => Math.sqrt(size / Math.max(size - 1, 1)));
  return { estimate, influence: influence.map((value, row) => value * scales[outcome.values[row]]) };
}

/** The coefficient of the linear predictor, when the same kind of model is fitted to it alone. A rate's exposure stays an offset. */
export function calibrationSlope(sample: Sample, linear: Float64Array, { offset, strata }: Design): Estimate {
  const { hasIntercept, isAlwaysRobust, outcome } = MODEL_TRAITS[sample.model];
  const exposure = outcome === 'count' ? offset : undefined;
  const column = exposure ? linear.map((value, row) => value - exposure[row]) : linear;
  const design = {
    names: [...(hasIntercept ? [INTERCEPT] : []), 'linear predictor'],
    columns: [...(hasIntercept ? [linear.map(() => 1)] : []), column],
    offset: exposure,
    strata,
  };
  return refitted({ ...sample, penalty: undefined }, design, isAlwaysRobust)[design.names.length - 1];
}

/** The limits are symmetric in its logarithm. */
export function observedOverExpected(observed: Measured, predicted: Float64Array, { sampling }: Sample): Limits {
  const expected = meanOf(predicted, sampling?.weights);
  const logOf = ({ estimate, influence }: Measured): Measured => {
    if (!(estimate > 0)) throw new InputError('no-ratio', 'The observed or the expected mean is not above 0.');
    return { estimate: Math.log(estimate), influence: influence.map((value) => value / estimate) };
  };
  return interval(withSamplingError(contrast(logOf(observed), logOf(expected)), sampling), Math.exp);
}

/** Wilson's limits, for as many independent rows as would give this standard error. */
function shareLimits({ estimate, se }: Estimate, rows: number): Limits {
  const size = estimate > 0 && estimate < 1 && se > 0 ? (estimate * (1 - estimate)) / se ** 2 : rows;
  const pull = Z_95 ** 2 / size;
  const margin = Math.sqrt(pull * Math.max(estimate * (1 - estimate), 0) + pull ** 2 / 4);
  const [lower, upper] = [-margin, margin].map((side) => (estimate + pull / 2 + side) / (1 + pull));
  return { estimate, lower: Math.max(lower, 0), upper: Math.min(upper, 1) };
}

/** Tenths of the rows by prediction, or fewer groups where events are few. Equal predictions stay together. */
export function calibrationGroups(
  observed: Observed,
  overall: number,
  predicted: Float64Array,
  { sampling }: Sample,
): CalibrationGroup[] {
  const n = predicted.length;
  const events = observed.isShare ? n * Math.min(overall, 1 - overall) : n / 2;
  const count = Math.max(2, Math.min(MOST_GROUPS, Math.floor(events / EVENTS_IN_A_GROUP)));
  const sorted = predicted.slice().sort();
  const tops = [...new Set(Array.from({ length: count }, (_, k) => sorted[Math.ceil(((k + 1) * n) / count) - 1]))];
  return tops.flatMap((top, k) => {
    const members = Uint8Array.from(predicted, (value) => Number(value <= top && !(value <= tops[k - 1])));
    const size = members.reduce((sum, flag) => sum + flag, 0);
    const mean = observed.mean(members);
    if (!mean) return [];
    const uncertain = withSamplingError(mean, sampling);
    const limits = observed.isShare ? shareLimits(uncertain, size) : interval(uncertain);
    return [{ n: size, expected: meanOf(predicted, sampling?.weights, members).estimate, ...limits }];
  });
}
