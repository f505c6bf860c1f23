import { Matrix } from 'ml-matrix';
import type { FigureAggregate, InternalAggregates, StudyAggregates } from './aggregate.js';
import { range, select } from './algebra/dense.js';
import type { Omission } from './constraints/screening.js';
import { FIGURE_KINDS } from './figure-kinds.js';
import { reportedCovariance, type Reported } from './summaries/reported.js';
import type { ChiSquareTest, Estimate } from './types.js';
import type { StudySystem, UpdateOptions } from './update/problem.js';
import { shifted, update, type StudyOutcome, type Update } from './update/update.js';

/** One figure, on the scale on which it was reported. */
export interface IntegratedFigure {
  reported: Estimate;
  predicted: number;
  /** Reported minus predicted, in standard errors. */
  z?: number;
  updated?: Estimate;
  omitted?: Omission;
}

export interface IntegratedStudy {
  test: ChiSquareTest;
  weight: number;
  figures: IntegratedFigure[];
  logMultiple?: Estimate;
  tilts: Estimate[];
  leaveOneOut: Estimate[];
  agreement?: number;
}

export interface Integration extends Omit<Update, 'studies'> {
  studies: IntegratedStudy[];
}

/** One study between its aggregates and the solver, which sees only the figures in use. */
class StudyFigures {
  private readonly covariance: Matrix;
  private readonly used: number[];

  constructor(
    private readonly study: StudyAggregates,
    private readonly reported: Reported,
    private readonly labels: string[],
  ) {
    const { figures, unitCovariance } = study;
    this.covariance = reportedCovariance(
      reported,
      unitCovariance,
      figures.map(({ point }) => point),
    );
    if (reported.rounding) this.covariance.add(Matrix.diag(reported.rounding));
    this.used = [...figures.keys()].filter((i) => figures[i].row !== undefined);
  }

  /** K has `size` rows. */
  toSystem(size: number): StudySystem {
    const { used } = this;
    const { mixture } = this.study;
    const { excess } = this.reported;
    const figures = used.map((i) => this.study.figures[i]);
    const estimates = used.map((i) => this.reported.estimates[i]);
    const nuisanceSlopes = figures.map(({ baselineSlope, tiltSlopes = [] }) =>
      baselineSlope === undefined ? tiltSlopes : [...tiltSlopes, baselineSlope],
    );
    return {
      ...(mixture
        ? {
            rows: range(size).slice(-mixture.loadings[0].length),
            mixing: new Matrix(mixture.loadings),
            remainder: new Matrix(mixture.remainder),
          }
        : { rows: figures.map(({ row }) => row as number) }),
      gap: figures.map(({ kind, predicted }, i) => predicted - FIGURE_KINDS[kind].link(estimates[i])),
      reportedSlope: Matrix.diag(figures.map(({ kind }, i) => -FIGURE_KINDS[kind].linkSlope(estimates[i]))),
      reportedCovariance: select(this.study.overlaps ? this.noiseAlone() : this.covariance, used, used),
      reportedExcess: excess && !this.study.overlaps ? select(new Matrix(excess), used, used) : undefined,
      overlaps: this.study.overlaps,
      nuisanceSlope: nuisanceSlopes[0]?.length > 0 ? new Matrix(nuisanceSlopes) : undefined,
      figures: used.map((i, k) => {
        // A term that a study reports in two models is taken from the first: the two are not independent.
        const isFirst = used.find((other) => this.labels[other] === this.labels[i]) === i;
        return isFirst && !FIGURE_KINDS[figures[k].kind].isCaseMix ? this.labels[i] : undefined;
      }),
    };
  }

  /** The internal rows are compared with the figures of the very study that they came from, so those have no sampling error. */
  private noiseAlone(): Matrix {
    const { rounding, estimates, blurShare = 0 } = this.reported;
    return Matrix.mul(this.covariance, blurShare).add(Matrix.diag(rounding ?? estimates.map(() => 0)));
  }

  describe(outcome: StudyOutcome): IntegratedStudy {
    const { figures, caseMix, logMultiple } = this.study;
    const { standardizedGaps, ...test } = outcome.test;
    const tilts = caseMix?.tilts ?? [];
    const describeFigure = (figure: FigureAggregate, i: number): IntegratedFigure => {
      const kind = FIGURE_KINDS[figure.kind];
      const reported = { estimate: this.reported.estimates[i], se: Math.sqrt(this.covariance.get(i, i)) };
      const predicted = kind.inverse(figure.predicted);
      const row = this.used.indexOf(i);
      if (row < 0) return { reported, predicted, omitted: figure.omitted };
      const gap = kind.isCaseMix && caseMix ? undefined : standardizedGaps[row];
      // The gap is predicted minus reported, on a scale that may run backwards.
      const z = gap === undefined ? undefined : -gap * Math.sign(kind.linkSlope(reported.estimate));
      if (outcome.redundant.includes(row)) return { reported, predicted, z, omitted: 'redundant' };
      return {
        reported,
        predicted,
        z,
        updated: this.study.overlaps ? reported : shifted(reported.estimate, outcome.reportedShifts[row]),
      };
    };
    return {
      test,
      weight: outcome.weight,
      figures: figures.map(describeFigure),
      logMultiple: logMultiple === undefined ? undefined : shifted(logMultiple, outcome.nuisanceShifts[tilts.length]),
      tilts: tilts.map((tilt, j) => shifted(tilt, outcome.nuisanceShifts[j])),
      leaveOneOut: outcome.leaveOneOut,
      agreement: outcome.agreement,
    };
  }
}

/** The integrated estimate from the internal aggregates and what each of their studies reported. It needs no rows. */
export function integrate(
  aggregates: InternalAggregates,
  external: { reported: Reported; labels: string[] }[],
  options: UpdateOptions,
): Integration {
  const studies = aggregates.studies.map(
    (study, m) => new StudyFigures(study, external[m].reported, external[m].labels),
  );
  const updated = update(
    aggregates,
    studies.map((study) => study.toSystem(aggregates.working.gaps.length)),
    options,
  );
  return { ...updated, studies: updated.studies.map((outcome, m) => studies[m].describe(outcome)) };
}
