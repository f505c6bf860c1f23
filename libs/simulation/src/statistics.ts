import type { Observation } from './replicate.js';
import type { Measured, ParameterReport } from './report.js';

function mean(values: number[]): number {
  return values.reduce((total, value) => total + value, 0) / values.length;
}

/** Each value's squared deviation, scaled so that their mean is the sample variance. */
function squaredDeviations(values: number[]): number[] {
  const centre = mean(values);
  return values.map((value) => ((value - centre) ** 2 * values.length) / (values.length - 1));
}

export function average(values: number[]): Measured {
  return { value: mean(values), error: Math.sqrt(mean(squaredDeviations(values)) / values.length) };
}

/** Its error comes from the delta method, so it does not assume normal estimates. */
function standardDeviation(values: number[]): Measured {
  const variance = average(squaredDeviations(values));
  const value = Math.sqrt(variance.value);
  return { value, error: variance.error / (2 * value) };
}

/** Of paired values, whose correlation makes the ratio more precise than either variance. */
function varianceRatio(numerator: number[], denominator: number[]): Measured {
  const [above, below] = [squaredDeviations(numerator), squaredDeviations(denominator)];
  const value = mean(above) / mean(below);
  return { value, error: average(above.map((square, i) => square - value * below[i])).error / mean(below) };
}

/** A parameter's figures, from at least two replications. */
export function measure(observations: Observation[], truth: number): ParameterReport['measured'] {
  const errors = observations.map(({ estimate }) => estimate - truth);
  const internalErrors = observations.flatMap(({ internal }) => (internal === undefined ? [] : [internal - truth]));
  const forecasts = observations.flatMap(({ forecast }) => forecast ?? []);
  return {
    bias: average(errors),
    se: standardDeviation(errors),
    see: average(observations.map(({ se }) => se)),
    coverage: average(observations.map(({ covered }) => Number(covered))),
    ...(internalErrors.length > 0 && {
      internalBias: average(internalErrors),
      internalSe: standardDeviation(internalErrors),
      relativeEfficiency: varianceRatio(internalErrors, errors),
    }),
    ...(forecasts.length > 0 && { forecast: average(forecasts) }),
  };
}
