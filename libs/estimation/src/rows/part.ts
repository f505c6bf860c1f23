// Some of a study's rows, taken as a study of their own: a subgroup, or those drawn from another study.
import type { Estimates } from '../fits/fit.js';
import type { Outcome, Sample } from '../types.js';
import { gather, sum } from './columns.js';
import { materialized, reordered, type PlainVectors, type RowVectors } from './row-vectors.js';

export const gatherFlags = (flags: Uint8Array, rows: Int32Array): Uint8Array =>
  Uint8Array.from(rows, (row) => flags[row]);

function outcomeAt(outcome: Outcome, rows: Int32Array): Outcome {
  if (outcome.kind === 'value') return { ...outcome, values: gather(outcome.values, rows) };
  const { entry, time, status, competing } = outcome;
  return {
    kind: 'survival',
    entry: entry && gather(entry, rows),
    time: gather(time, rows),
    status: gatherFlags(status, rows),
    competing: competing && gatherFlags(competing, rows),
  };
}

/** It has no `sampling`: a part's variance is taken over the whole sample. */
export function sampleAt(sample: Sample, rows: Int32Array): Sample {
  return { ...sample, outcome: outcomeAt(sample.outcome, rows), sampling: undefined };
}

export class Part {
  /** Of mean one within the part. */
  readonly weights?: Float64Array;
  /** Its share of the whole's weight. */
  readonly share: number;

  /** `rows` are among `n`, whose `weights` have mean one. */
  constructor(
    readonly rows: Int32Array,
    private readonly n: number,
    weights?: Float64Array,
  ) {
    const own = weights && gather(weights, rows);
    const total = own ? sum(own) : rows.length;
    this.weights = own?.map((weight) => (weight * rows.length) / total);
    this.share = total / n;
  }

  /** Influences within the part as influences within the whole, where every other row's is zero. */
  spread(vectors: RowVectors): PlainVectors {
    const { rows, n, share } = this;
    const columns = materialized(reordered(vectors, undefined)).map((own) => {
      const column = new Float64Array(n);
      for (let i = 0; i < rows.length; i++) column[rows[i]] = own[i] / share;
      return column;
    });
    return { columns };
  }
}

/** Estimates from `rows` alone, or from all if there are none, with every row's influence. */
export function onRows(
  sample: Sample,
  rows: Int32Array | undefined,
  weights: Float64Array | undefined,
  estimate: (sample: Sample, weights: Float64Array | undefined) => Estimates,
): Estimates {
  if (!rows) return estimate(sample, weights);
  const { outcome } = sample;
  const part = new Part(rows, (outcome.kind === 'value' ? outcome.values : outcome.time).length, weights);
  const { coefficients, influence } = estimate(sampleAt(sample, rows), part.weights);
  return { coefficients, influence: part.spread(influence) };
}
