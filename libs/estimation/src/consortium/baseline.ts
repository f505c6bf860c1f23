// A site's log cumulative hazard by a time, for a patient whose linear predictor is 0.
import { Matrix } from 'ml-matrix';
import type { ModelFit } from '../fits/fit-model.js';
import { materialized, plain, reordered, transformed, type Component } from '../rows/row-vectors.js';
import type { Linearized } from '../targets/subject.js';
import { linearize } from '../targets/targets.js';
import type { Design, Sample } from '../types.js';

/** At the fit's coefficients, held fixed. */
export function baselineAt(sample: Sample, fit: ModelFit, design: Design, time: number): Linearized {
  const row = design.names.map(() => 0);
  const [found] = linearize([{ kind: 'hazard', time, stratum: 0, row, offset: 0 }], sample, fit, design);
  return { ...found, vectors: plain(found.vectors) };
}

/** The same, with each row's influence through the coefficients too. */
export function fittedBaseline(
  sample: Sample,
  fit: ModelFit,
  design: Design,
  time: number,
): Component & { estimate: number } {
  const { predicted, slope, vectors, index } = baselineAt(sample, fit, design, time);
  const direct = materialized(reordered(vectors, undefined))[index];
  const [through] = materialized(reordered(transformed(fit.influence, new Matrix([slope])), undefined));
  return { estimate: predicted, vectors: { columns: [through.map((value, row) => value + direct[row])] }, index: 0 };
}
