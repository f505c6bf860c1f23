// A study that lacks some variable, set against the complete sites. All that the internal rows would say of its figures
// is read from V: their covariance, and how case mix moves them.
import { Matrix } from 'ml-matrix';
import { dot, inverse, matrixOf, range, rescaled, sandwich, select, times } from '../algebra/dense.js';
import { independentRows, inverseOfIndependent } from '../algebra/rank.js';
import type { Omission } from '../constraints/screening.js';
import { FIGURE_KINDS } from '../figure-kinds.js';
import type { IntegratedStudy } from '../integrate.js';
import { reportedCovariance, type CurvePoint, type Reported } from '../summaries/reported.js';
import { TOLERANCE } from '../tolerances.js';
import { withErrors } from '../update/coefficients.js';
import { eliminate } from '../update/nuisance.js';
import { testGaps } from '../update/study-update.js';
import type { CommonFigure } from './answers.js';
import { observationsOf, type Observations } from './evidence.js';
import type { TypicalSite } from './typical-site.js';

/** Lists go by the study's own figures. */
export interface OtherFigures {
  /** The distinct figure that each is. */
  figures: number[];
  reported: Reported;
  points: (CurvePoint | undefined)[];
  baseline: 'scaled' | 'shared';
}

/** What the complete sites alone say of all figures. */
export interface Predicted {
  estimates: number[];
  covariance: Matrix;
}

export type ComparedStudy = Pick<IntegratedStudy, 'test' | 'figures' | 'logMultiple' | 'tilts'> & {
  /** The squared distance of its means from the complete sites', in standard deviations of one patient. */
  caseMixDistance?: number;
  /** One patient's variance of each figure. */
  unitVariances: number[];
};

export class OtherStudy {
  readonly observations: Observations;
  private readonly kinds: (typeof FIGURE_KINDS)['mean'][];
  /** V and Σ, on the scales on which the figures were reported. */
  private readonly unitCovariance: Matrix;
  private readonly covariance: Matrix;
  private readonly omitted = new Map<number, Omission>();
  /** The rest is of the figures in use, on the scale of comparison. */
  private readonly used: number[];
  private readonly linked: number[];
  private readonly external: Matrix;
  private readonly means: number[];
  private readonly nuisanceSlope?: Matrix;
  private readonly projection?: Matrix;

  constructor(
    private readonly study: OtherFigures,
    all: CommonFigure[],
    private readonly typical: TypicalSite,
  ) {
    const { figures, reported, points, baseline } = study;
    const { estimates } = reported;
    const kinds = (this.kinds = figures.map((figure) => FIGURE_KINDS[all[figure].kind]));
    this.unitCovariance = rescaled(
      select(typical.covariance, figures, figures),
      kinds.map((kind, i) => {
        if (!points[i]) return 1;
        // A share's variance is binomial, at the value that was reported.
        const pooled = kind.inverse(typical.origin[figures[i]]);
        return Math.sqrt((estimates[i] * (1 - estimates[i])) / (pooled * (1 - pooled))) / kind.linkSlope(pooled);
      }),
    );
    this.covariance = reportedCovariance(reported, this.unitCovariance.to2DArray(), points);
    this.screen();
    if (reported.rounding) this.covariance.add(Matrix.diag(reported.rounding));

    const used = (this.used = range(figures.length).filter((i) => !this.omitted.has(i)));
    const rows = used.map((i) => figures[i]);
    const slopes = used.map((i) => kinds[i].linkSlope(estimates[i]));
    this.linked = used.map((i) => kinds[i].link(estimates[i]));
    this.external = rescaled(select(this.covariance, used, used), slopes);
    this.means = range(used.length).filter((k) => kinds[used[k]].isCaseMix);
    const columns = this.means.map((k) => rows.map((row) => typical.covariance.get(row, rows[k])));
    if (baseline === 'scaled' && used.some((i) => points[i])) columns.push(used.map((i) => Number(Boolean(points[i]))));
    if (columns.length > 0) {
      this.nuisanceSlope = new Matrix(columns).transpose();
      const variances = rows.map((row, k) => typical.covariance.get(row, row) / typical.n + this.external.get(k, k));
      this.projection = eliminate(this.nuisanceSlope, variances).projection;
    }

    const map = this.projection ?? Matrix.eye(used.length);
    const gap = this.linked.map((value, k) => value - typical.origin[rows[k]]);
    const excess = reported.excess && rescaled(select(new Matrix(reported.excess), used, used), slopes);
    const projected = {
      gap: times(map, gap),
      loadings: map.mmul(select(typical.loadings, rows)),
      covariance: sandwich(map, this.external),
      excess: excess && sandwich(map, excess),
    };
    this.observations = { ...observationsOf(projected, typical.n), first: 0 };
  }

  /** The test is for populations that are alike. The study's own parameters allow for ν = `size`. */
  compare(alone: Predicted, size: number): ComparedStudy {
    const { used, kinds, means, nuisanceSlope, projection } = this;
    const { figures, reported } = this.study;
    const rows = used.map((i) => figures[i]);
    const gap = this.linked.map((value, k) => value - alone.estimates[rows[k]]);
    const total = select(alone.covariance, rows, rows).add(this.external);
    const { standardizedGaps, ...test } = testGaps(projection ? times(projection, gap) : gap, total, 1, projection);
    const own = select(this.typical.covariance, rows, rows);
    const compared = {
      test,
      unitVariances: this.unitCovariance.diag(),
      figures: kinds.map((kind, i) => {
        const z = kind.isCaseMix ? undefined : standardizedGaps[used.indexOf(i)];
        return {
          reported: { estimate: reported.estimates[i], se: Math.sqrt(this.covariance.get(i, i)) },
          predicted: kind.inverse(alone.estimates[figures[i]]),
          z: z && z * Math.sign(kind.linkSlope(reported.estimates[i])),
          omitted: this.omitted.get(i),
        };
      }),
    };
    if (!nuisanceSlope) return { ...compared, tilts: [] };

    const precision = inverseOfIndependent(Matrix.div(own, size / 2).add(total), TOLERANCE.redundant).inverse;
    const covariance = inverse(sandwich(nuisanceSlope.transpose(), precision));
    const nuisances = withErrors(times(covariance.mmul(nuisanceSlope.transpose()).mmul(precision), gap), covariance);
    const apart = means.map((k) => gap[k]);
    return {
      ...compared,
      tilts: nuisances.slice(0, means.length),
      logMultiple: nuisances[means.length],
      caseMixDistance: means.length > 0 ? dot(apart, times(inverse(select(own, means, means)), apart)) : undefined,
    };
  }

  /** Leaves out each figure that cannot be used beside the others. */
  private screen(): void {
    const { omitted, kinds } = this;
    const { points, reported } = this.study;
    const linked = reported.estimates.map((estimate, i) => kinds[i].link(estimate));
    // Means first and later times last, so that of figures that determine each other the right one goes.
    const order = range(kinds.length).sort(
      (a, b) => kinds[a].rank - kinds[b].rank || (points[a]?.time ?? 0) - (points[b]?.time ?? 0),
    );
    const latest = new Map<number, number>();
    for (const i of order) {
      const point = points[i];
      if (!point) continue;
      const previous = latest.get(point.subgroup);
      if (previous === undefined || linked[i] > linked[previous]) latest.set(point.subgroup, i);
      else omitted.set(i, points[previous]?.time === point.time ? 'redundant' : 'not-lower');
    }
    const dropDependent = (matrix: Matrix, reason: Omission): void => {
      const candidates = order.filter((i) => !omitted.has(i));
      const kept = independentRows(matrix, TOLERANCE.redundant, candidates);
      for (const i of candidates) if (!kept.includes(i)) omitted.set(i, reason);
    };
    dropDependent(this.unitCovariance, 'redundant');
    if (reported.source === 'exact') return;
    // A mean may be the same in all of a study's rows, and its case mix still counts.
    const { covariance } = this;
    const isFixed = (i: number): boolean => kinds[i].isCaseMix;
    dropDependent(
      matrixOf(kinds.length, kinds.length, (i, j) =>
        isFixed(i) || isFixed(j) ? Number(i === j) : covariance.get(i, j),
      ),
      reported.source === 'typed' ? 'not-positive-definite' : 'redundant',
    );
  }
}
