// A study from which internal rows were drawn. Those rows estimate its very figures, so nothing is modelled.
import { cached, InputError } from '#common';
import { FIGURE_KINDS } from '../figure-kinds.js';
import { absorbsConstant, rowCount } from '../fits/fit-model.js';
import { aliasedColumns } from '../fits/newton.js';
import { gather } from '../rows/columns.js';
import { gatherFlags, Part, sampleAt } from '../rows/part.js';
import type { PlainVectors, RowVectors } from '../rows/row-vectors.js';
import { Observer, requireUsable } from '../summaries/figures.js';
import type { Design, Estimand, EstimandOf, Sample } from '../types.js';
import type { Constraint } from './constraint.js';

export interface Overlap {
  /** The internal rows that were drawn from it, and each one's chance of that. */
  rows: Int32Array;
  chances: Float64Array;
}

/** Where the drawn rows lie in a design's columns; and for a subgroup's design, which of the drawn rows those are. */
function placesIn({ rows: members }: Design, drawn: Int32Array): { places: Int32Array; rows?: Int32Array } {
  if (!members) return { places: drawn };
  const placeOf = new Map(Array.from(members, (row, place) => [row, place]));
  const rows = drawn.map((_, k) => k).filter((k) => placeOf.has(drawn[k]));
  return { places: rows.map((k) => placeOf.get(drawn[k]) as number), rows };
}

/**
 * Without the columns that a level which these rows lack makes redundant. If that level is the reference, every other
 * level's coefficient would then compare with another, so none of those may be reported.
 */
function designAt(reported: EstimandOf<'coefficient'>[], drawn: Int32Array, isCentred: boolean): Design {
  const [{ design, formula }] = reported;
  const { names, columns, offset, strata, termOf = names } = design;
  const { places, rows } = placesIn(design, drawn);
  const own = columns.map((column) => gather(column, places));
  const constant = isCentred ? [new Float64Array(places.length).fill(1)] : [];
  const aliased = aliasedColumns([...constant, ...own]);
  const lost = reported.find(({ column }) => aliased.involved.includes(column + constant.length));
  if (lost) {
    const variable = termOf[aliased.dependent[0] - constant.length] ?? lost.label;
    const message = `The internal rows drawn from it cannot estimate "${lost.label}" of ${formula}: they lack a level of ${variable}, perhaps the reference, or it does not vary among them. Leave that term out under \`terms\`, or merge levels.`;
    throw new InputError('overlap-lacks-level', message, { variable });
  }
  const stays = (_: unknown, j: number): boolean => !aliased.dependent.includes(j + constant.length);
  const codes = new Map<number, number>();
  return {
    names: names.filter(stays),
    columns: own.filter(stays),
    offset: offset && gather(offset, places),
    strata: strata && places.map((place) => cached(codes, strata[place], () => codes.size)),
    rows,
  };
}

function estimandsAt(estimands: Estimand[], rows: Int32Array, isCentred: boolean): Estimand[] {
  const designs = new Map<Design, Design>();
  const coefficients = estimands.filter((estimand) => estimand.kind === 'coefficient');
  return estimands.map((estimand): Estimand => {
    switch (estimand.kind) {
      case 'coefficient': {
        const reported = coefficients.filter(({ design }) => design === estimand.design);
        const design = cached(designs, estimand.design, () => designAt(reported, rows, isCentred));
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
  const part = new Part(rows, rowCount(sample.outcome), sample.sampling?.weights);
  const observer = new Observer(sampleAt(sample, rows), part.weights);
  const influences = new Map<RowVectors, PlainVectors>();
  return estimandsAt(estimands, rows, absorbsConstant(sample)).map((estimand) => {
    const figure = observer.observe(estimand);
    requireUsable(estimand, figure);
    const { link, linkSlope } = FIGURE_KINDS[estimand.kind];
    const { columns } = cached(influences, figure.vectors, () => part.spread(figure.vectors));
    const slope = linkSlope(figure.estimate);
    return {
      predicted: link(figure.estimate),
      slope: new Array<number>(p).fill(0),
      vectors: { columns: [columns[figure.index].map((value) => slope * value)] },
      index: 0,
    };
  });
}
