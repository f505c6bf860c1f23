import { rowCount } from '../fits/fit-model.js';
import { summarize, Observer } from '../summaries/figures.js';
import type { Estimand, Sample } from '../types.js';

/** What a study of `size` rows like these would report. It shares their clusters, and not their weights. */
export function typicalFigures(sample: Sample, estimands: Estimand[], size: number): ReturnType<typeof summarize> {
  const { estimates, covariance } = summarize(sample, estimands);
  const weights = sample.sampling?.weights;
  if (weights) {
    return { estimates, covariance: new Observer(sample, weights).unitCovariance(estimands).div(size).to2DArray() };
  }
  const share = rowCount(sample.outcome) / size;
  return { estimates, covariance: covariance.map((row) => row.map((value) => share * value)) };
}
