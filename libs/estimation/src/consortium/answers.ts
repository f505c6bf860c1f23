// Studies' latest answers, of whatever round, in one form. A first answer gives figures x. A later one gives a score,
// and U + Ib estimates Ix. So both are `values` that estimate `design` times x, and I need never be inverted.
import { inverse, Matrix } from 'ml-matrix';
import { cached } from '#common';
import { dot, matrixOf, range, rescaled, sandwich, select, times } from '../algebra/dense.js';
import { independentRows, inverseOfIndependent } from '../algebra/rank.js';
import { FIGURE_KINDS } from '../figure-kinds.js';
import { imposeBlock } from '../summaries/reported.js';
import { TOLERANCE } from '../tolerances.js';
import type { Estimand } from '../types.js';

/** One of a run's distinct figures. */
export interface CommonFigure {
  kind: Estimand['kind'];
  /** For a slope that later rounds hold at a common value: which of the run's distinct models it belongs to. */
  model?: number;
}

/** A summary's numbers. */
export interface Answer {
  n: number;
  /** The distinct figure that each estimate is of. */
  figures: number[];
  estimates: number[];
  covariance: number[][];
  /** In a later round: b for each held figure in turn, and the rest of an `Expansion`. */
  expansion?: { at: number[]; information: number[][]; residualSquares?: number };
}

/** On the scale of comparison. Places count the study's own figures. */
export interface Reading {
  n: number;
  figures: number[];
  values: number[];
  /** A, which is square; and the sandwich covariance of `values`. */
  design: Matrix;
  sandwich: Matrix;
  /** The places of each model's slopes. */
  blocks: Map<number, number[]>;
  expansion?: Answer['expansion'];
}

export function readingOf({ n, figures, estimates, covariance, expansion }: Answer, all: CommonFigure[]): Reading {
  const kinds = figures.map((figure) => FIGURE_KINDS[all[figure].kind]);
  const blocks = new Map<number, number[]>();
  const held: number[] = [];
  figures.forEach((figure, place) => {
    const { model } = all[figure];
    if (model === undefined) return;
    cached(blocks, model, () => []).push(place);
    held.push(place);
  });
  const design = Matrix.eye(figures.length);
  expansion?.information.forEach((row, i) => held.forEach((place, k) => design.set(i, place, row[k])));
  return {
    n,
    figures,
    values: estimates.map(
      (value, i) => kinds[i].link(value) + (expansion ? dot(expansion.information[i], expansion.at) : 0),
    ),
    design,
    sandwich: rescaled(
      new Matrix(covariance),
      estimates.map((value, i) => kinds[i].linkSlope(value)),
    ),
    blocks,
    expansion,
  };
}

const pseudoInverse = (symmetric: Matrix): ReturnType<typeof inverseOfIndependent> =>
  inverseOfIndependent(symmetric, TOLERANCE.redundant);

/** Figures with the covariance that weighs them, and how far their sandwich exceeds it. Only the `places` have any. */
export interface WeighedFigures {
  places: number[];
  estimates: number[];
  covariance: number[][];
  excess: number[][];
}

/** All studies' latest answers, and what they have in common. */
export class Answers {
  readonly readings: Reading[];
  private readonly dispersions = new Map<number, number>();

  /** `trusted` is a model whose own variance is to be used, and not the sandwich. */
  constructor(
    readonly figures: CommonFigure[],
    answers: Answer[],
    readonly trusted?: number,
  ) {
    this.readings = answers.map((answer) => readingOf(answer, figures));
  }

  /** φ: what turns the inverse of a model's information into a covariance, at every site alike. */
  dispersion(model: number): number {
    return cached(this.dispersions, model, () => {
      const later = this.readings.filter(({ expansion, blocks }) => expansion && blocks.has(model));
      if (model === this.trusted)
        return later[0]?.expansion?.residualSquares === undefined ? 1 : this.residualVariance(later, model);
      let trace = 0;
      let rank = 0;
      for (const { design, sandwich: meat, blocks } of later) {
        const places = blocks.get(model) as number[];
        const { inverse: bread, kept } = pseudoInverse(select(design, places, places));
        trace += bread.dot(select(meat, places, places));
        rank += kept.length;
      }
      return trace > 0 ? trace / rank : 1;
    });
  }

  /** The same reading with each model's rows as scores, so that sites' readings can be added. */
  asScores(reading: Reading, inFirstRound = false): Reading {
    const { n, values, design, sandwich: covariance, blocks, expansion } = reading;
    const map = Matrix.eye(values.length).mul(n);
    for (const [model, places] of inFirstRound ? [] : blocks) {
      const block = expansion
        ? Matrix.eye(places.length)
        : pseudoInverse(select(covariance, places, places)).inverse.mul(this.dispersion(model));
      places.forEach((a, i) => places.forEach((b, j) => map.set(a, b, block.get(i, j))));
    }
    return { ...reading, values: times(map, values), design: map.mmul(design), sandwich: sandwich(map, covariance) };
  }

  /** By distinct figure: b for the next round, and its standard error. A slope that no study informs on is 0. */
  commonSlopes(): { estimate: number; se: number }[] {
    const slopes = this.figures.map(() => ({ estimate: 0, se: Infinity }));
    const scores = this.readings.map((reading) => this.asScores(reading));
    for (const model of new Set(this.figures.flatMap((figure) => figure.model ?? []))) {
      const { figures, estimate, bread } = this.pool(scores, model);
      figures.forEach((figure, j) => {
        slopes[figure] = { estimate: estimate[j], se: Math.sqrt(this.dispersion(model) * bread.get(j, j)) || Infinity };
      });
    }
    return slopes;
  }

  /** The places among these of a later answer that say anything, and the covariance that weighs them: φI for each model. */
  informative({ design, sandwich: meat, blocks }: Reading, among: number[]): { places: number[]; working: Matrix } {
    const held = [...blocks.values()].flat();
    const kept = [...blocks].map(([model, all]) => {
      const places = all.filter((place) => among.includes(place));
      return {
        model,
        places: independentRows(select(design, places, places), TOLERANCE.redundant).map((k) => places[k]),
      };
    });
    const places = among.filter((place) => !held.includes(place) || kept.some((block) => block.places.includes(place)));
    let working = select(meat, places, places);
    for (const block of kept.filter((one) => one.places.length > 0)) {
      const given = select(design, block.places, block.places).mul(this.dispersion(block.model));
      const within = block.places.map((place) => places.indexOf(place));
      working = within.length === places.length ? given : imposeBlock(working, within, given);
    }
    return { places, working };
  }

  /** A later answer as b + I⁻¹U with covariance φI⁻¹, for the figures that its rows determine. */
  asFigures(reading: Reading): WeighedFigures {
    const { design, values, sandwich: meat, figures } = reading;
    const all = range(values.length);
    const { places, working } = this.informative(reading, all);
    // The rows of a site's own terms make it unsymmetric.
    const map = inverse(select(design, places, places));
    const entangled = map.mmul(select(design, places, all));
    const isDetermined = (k: number): boolean =>
      all.every(
        (j) => places.includes(j) || entangled.get(k, j) ** 2 <= TOLERANCE.redundant * map.get(k, k) * design.get(j, j),
      );
    const determined = range(places.length).filter(isDetermined);
    const kinds = determined.map((k) => FIGURE_KINDS[this.figures[figures[places[k]]].kind]);
    const toFigures = select(map, determined);
    const estimates = times(
      toFigures,
      places.map((place) => values[place]),
    ).map((linked, i) => kinds[i].inverse(linked));
    const natural = (covariance: Matrix): number[][] =>
      rescaled(
        sandwich(toFigures, covariance),
        estimates.map((estimate, i) => 1 / kinds[i].linkSlope(estimate)),
      ).to2DArray();
    return {
      places: determined.map((k) => places[k]),
      estimates,
      covariance: natural(working),
      excess: natural(select(meat, places, places).sub(working)),
    };
  }

  /** One Newton step of a model's likelihood, summed over sites. */
  private pool(
    scores: Reading[],
    model: number,
  ): { figures: number[]; estimate: number[]; total: number[]; information: Matrix; bread: Matrix } {
    const figures = range(this.figures.length).filter((figure) => this.figures[figure].model === model);
    const information = matrixOf(figures.length, figures.length, () => 0);
    const total = figures.map(() => 0);
    for (const reading of scores) {
      const places = reading.blocks.get(model) ?? [];
      const at = places.map((place) => figures.indexOf(reading.figures[place]));
      places.forEach((a, i) => {
        total[at[i]] += reading.values[a];
        places.forEach((b, j) =>
          information.set(at[i], at[j], information.get(at[i], at[j]) + reading.design.get(a, b)),
        );
      });
    }
    const bread = pseudoInverse(information).inverse;
    return { figures, estimate: times(bread, total), total, information, bread };
  }

  /** That of one linear fit with an intercept for each site. */
  private residualVariance(later: Reading[], model: number): number {
    const { estimate, figures } = this.pool(later, model);
    let squares = 0;
    let df = -figures.length;
    for (const { n, design, values, blocks, expansion, figures: own } of later) {
      const places = blocks.get(model) as number[];
      const held = [...blocks.values()].flat().sort((a, b) => a - b);
      const at = places.map((place) => expansion?.at[held.indexOf(place)] as number);
      const information = select(design, places, places);
      const step = places.map((place, j) => estimate[figures.indexOf(own[place])] - at[j]);
      const score = times(information, at).map((value, j) => values[places[j]] - value);
      squares += (expansion?.residualSquares as number) - 2 * dot(step, score) + dot(step, times(information, step));
      df += n - 1;
    }
    return squares / df;
  }
}
