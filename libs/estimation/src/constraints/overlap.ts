// A study from which internal rows were drawn. Those rows estimate its very figures, so nothing is modelled.
import { cached } from '#common';
import { FIGURE_KINDS } from '../figure-kinds.js';
import { absorbsConstant, rowCount } from '../fits/fit-model.js';
import { aliasedColumns } from '../fits/newton.js';
import { gather, sum } from '../rows/columns.js';
import { materialized, reordered, type RowVectors } from '../rows/row-vectors.js';
import { Observer, requireUsable } from '../summaries/figures.js';
import type { Design, Estimand, Outcome, Sample } from '../types.js';
import type { Constraint } from './constraint.js';

export interface Overlap {
  /** The internal rows that were drawn from it, and each one's chance of that. */
  rows: Int32Array;
  chances: Float64Array;
}

const gatherFlags = (flags: Uint8Array, rows: Int32Array): Uint8Array => Uint8Array.from(rows, (row) => flags[row]);

function outcomeAt(outcome: Outcome, rows: Int32Array): Outcome {
  if (outcome.kind === 'value') return { kind: 'value', values: gather(outcome.values, rows) };
  const { entry, time, status, competing } = outcome;
  return {
    kind: 'survival',
    entry: entry && gather(entry, rows),
    time: gather(time, rows),
    status: gatherFlags(status, rows),
    competing: competing && gatherFlags(competing, rows),
  };
}

/** Without the columns of levels that these rows lack, unless the study reports them. */
function designAt(design: Design, rows: Int32Array, reported: string[], isCentred: boolean): Design {
  const { names, columns, offset, strata } = design;
  const own = columns.map((column) => gather(column, rows));
  const constant = isCentred ? [new Float64Array(rows.length).fill(1)] : [];
  const dependent = aliasedColumns([...constant, ...own]).dependent.map((j) => j - constant.length);
  const stays = (_: unknown, j: number): boolean => !dependent.includes(j) || reported.includes(names[j]);
  const codes = new Map<number, number>();
  return {
    names: names.filter(stays),
    columns: own.filter(stays),
    offset: offset && gather(offset, rows),
    strata: strata && rows.map((row) => cached(codes, strata[row], () => codes.size)),
  };
}

function estimandsAt(estimands: Estimand[], rows: Int32Array, isCentred: boolean): Estimand[] {
  const designs = new Map<Design, Design>();
  return estimands.map((estimand): Estimand => {
    switch (estimand.kind) {
      case 'coefficient': {
        const reported = estimands.flatMap((one) =>
          one.kind === 'coefficient' && one.design === estimand.design ? one.label : [],
        );
        const design = cached(designs, estimand.design, () => designAt(estimand.design, rows, reported, isCentred));
        return { ...estimand, design, column: design.names.indexOf(estimand.label) };
      }
      case 'survival':
      case 'incidence':
        return { ...estimand, members: gatherFlags(estimand.members, rows) };
      case 'mean':
        return { ...estimand, values: gather(estimand.values, rows) };
    }
  });
}

export function overlapConstraints(sample: Sample, estimands: Estimand[], { rows }: Overlap, p: number): Constraint[] {
  const n = rowCount(sample.outcome);
  const weights = sample.sampling?.weights && gather(sample.sampling.weights, rows);
  const total = weights ? sum(weights) : rows.length;
  const observer = new Observer(
    { ...sample, outcome: outcomeAt(sample.outcome, rows), sampling: undefined },
    weights?.map((weight) => (weight * rows.length) / total),
  );
  const columns = new Map<RowVectors, Float64Array[]>();
  return estimandsAt(estimands, rows, absorbsConstant(sample)).map((estimand) => {
    const figure = observer.observe(estimand);
    requireUsable(estimand, figure);
    const { link, linkSlope } = FIGURE_KINDS[estimand.kind];
    const own = cached(columns, figure.vectors, () => materialized(reordered(figure.vectors, undefined)))[figure.index];
    const [influence, scale] = [new Float64Array(n), (linkSlope(figure.estimate) * n) / total];
    rows.forEach((row, i) => (influence[row] = scale * own[i]));
    return {
      predicted: link(figure.estimate),
      slope: new Array<number>(p).fill(0),
      vectors: { columns: [influence] },
      index: 0,
    };
  });
}
