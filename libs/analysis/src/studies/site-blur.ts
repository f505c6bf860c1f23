import type { Sample, Sampling } from '#estimation';

/** What a site's policy has drawn for one release. */
export interface Blur {
  /** One for each row, of mean one in expectation. */
  weights: Float64Array;
  crossings: [first: number, second: number, sign: number][];
}

/** The sample with the blur's weights multiplied into any sampling weights. Its sandwich then includes their variance. */
export function blurredSample(sample: Sample, blur?: Blur): Sample {
  if (!blur) return sample;
  const n = blur.weights.length;
  const sampling: Sampling = sample.sampling ?? { totalWeight: n, clusterCount: n, stratumSizes: [n] };
  let total = 0;
  for (let row = 0; row < n; row++) total += blur.weights[row] * (sampling.weights?.[row] ?? 1);
  const times = (given?: Float64Array): Float64Array => {
    const product = new Float64Array(n);
    for (let row = 0; row < n; row++) product[row] = blur.weights[row] * (given?.[row] ?? 1) * (n / total);
    return product;
  };
  const varianceWeights = sampling.varianceWeights && times(sampling.varianceWeights);
  const blurred = { ...sampling, weights: times(sampling.weights), varianceWeights, crossings: blur.crossings };
  return { ...sample, sampling: blurred };
}
