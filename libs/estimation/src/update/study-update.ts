import type { Matrix } from 'ml-matrix';
import { dot, multiply, range, sandwich, sandwichDiagonal, select, times } from '../algebra/dense.js';
import { inverseOfIndependent } from '../algebra/rank.js';
import { chiSquare95, chiSquareTest } from '../distributions.js';
import { THRESHOLD, TOLERANCE } from '../tolerances.js';
import type { ChiSquareTest, Estimate } from '../types.js';
import type { Block } from './block.js';
import { withError, withErrors } from './coefficients.js';
import { eliminate, type Elimination } from './nuisance.js';
import { ownCovariance, ownRows, type InternalSystem, type StudySystem, type UpdateOptions } from './problem.js';
import type { BlockSolution, System } from './system.js';

export interface OwnTest extends ChiSquareTest {
  /** Each gap in standard errors, after the study's own best π. Undefined where π absorbs all of it. */
  standardizedGaps: (number | undefined)[];
}

/** What the solved system says about one study. */
export interface StudyEstimates {
  /** Its constraints that others determine, and that were left out. */
  redundant: number[];
  /** β̂ − β̃ and π̂ − π̃, with the standard errors of β̂ and π̂. */
  reportedShifts: Estimate[];
  nuisanceShifts: Estimate[];
  leaveOneOut: Estimate[];
  /** Under `random`: how likely gaps as large as its own are, given the other studies. */
  agreement?: number;
}

/** What concerns one study alone: its test, its weight, and its β̂ and π̂. */
export class StudyUpdate {
  readonly test: OwnTest;
  readonly weight: number = 1;
  /** Its block as reported, and as weighted. */
  readonly block: Block;
  readonly weightedBlock: Block;
  /** E before π is removed: as reported, and as weighted. */
  readonly reportedExternal: Matrix;
  private readonly external: Matrix;
  readonly elimination?: Elimination;
  readonly excess?: Matrix;

  constructor(
    private readonly internal: InternalSystem,
    readonly study: StudySystem,
    weighting: UpdateOptions['weighting'],
  ) {
    const { remainder, nuisanceSlope } = study;
    const { n, working, reported } = internal;
    this.external = this.reportedExternal = sandwich(study.reportedSlope, study.reportedCovariance).mul(n);
    if (remainder) this.external.add(remainder);
    this.excess = study.reportedExcess && sandwich(study.reportedSlope, study.reportedExcess).mul(n);
    const own = ownCovariance(study, working.gaps).add(this.external);
    this.elimination = nuisanceSlope && eliminate(nuisanceSlope, own.diag());
    this.weightedBlock = this.block = this.toBlock();

    const modelBased = this.testWith(own);
    this.test =
      reported === working ? modelBased : this.testWith(ownCovariance(study, reported.gaps).add(this.external));
    if (weighting === 'adaptive' && modelBased.p < THRESHOLD.significance) {
      this.weight = Math.min(1, (chiSquare95(modelBased.df) / modelBased.statistic) ** 2);
      this.external = own.mul(1 / this.weight - 1).add(this.external);
      this.weightedBlock = this.toBlock();
    }
  }

  /** Its constraints that the system dropped. */
  redundant({ kept }: Pick<BlockSolution, 'kept'>): number[] {
    return (this.elimination?.remaining ?? range(this.study.gap.length)).filter((_, i) => !kept.includes(i));
  }

  /** β̂ − β̃ = −nΣDᵀt, with the model variance of β̂, Σ − nΣDᵀPDΣ. */
  reportedShifts({ multipliers, precision }: BlockSolution): Estimate[] {
    const { reportedSlope, reportedCovariance } = this.study;
    const { n } = this.internal;
    const slope = this.elimination ? multiply(this.elimination.projection, reportedSlope) : reportedSlope;
    const coupling = multiply(slope, reportedCovariance).transpose();
    const explained = sandwichDiagonal(coupling, precision);
    return times(coupling, multipliers).map((value, i) =>
      withError(-n * value, reportedCovariance.get(i, i) - n * explained[i]),
    );
  }

  /** π̂ − π̃ = C⁺(St − d), with the model variance of π̂, C⁺(S − SPS)C⁺ᵀ/n. That equals (CᵀS⁻¹C)⁻¹/n. */
  nuisanceShifts(system: System, { indices, share, multipliers, precision }: BlockSolution): Estimate[] {
    if (!this.elimination) return [];
    const { leftInverse, projection } = this.elimination;
    const { study, external } = this;
    const { n, working } = this.internal;
    // C⁺S has a part from the internal rows, which meets the whole system, and one from E, which meets this block alone.
    const shared = system.rowsOf(leftInverse.mmul(ownRows(study, working.gaps)).transpose()).transpose();
    const own = leftInverse.mmul(external).mmul(projection.transpose());
    const solved = shared.mmul(system.precision);
    const mixed = (share ? own.mmul(share) : own).mmul(select(solved, range(solved.rows), indices).transpose());
    const explained = solved.mmul(shared.transpose()).add(mixed).add(mixed.transpose()).add(sandwich(own, precision));
    const start = times(leftInverse, study.gap);
    const throughOwn = times(own, multipliers);
    return withErrors(
      times(shared, system.multipliers).map((value, i) => value + throughOwn[i] - start[i]),
      sandwich(leftInverse, ownCovariance(study, working.gaps).add(external)).sub(explained).div(n),
    );
  }

  private toBlock(): Block {
    const { rows, mixing, gap } = this.study;
    if (!this.elimination) return { rows, projection: mixing, gap, external: this.external, excess: this.excess };
    const { projection } = this.elimination;
    return {
      rows,
      projection: mixing ? projection.mmul(mixing) : projection,
      gap: times(projection, gap),
      external: sandwich(projection, this.external),
      excess: this.excess && sandwich(projection, this.excess),
    };
  }

  private testWith(covariance: Matrix): OwnTest {
    return testGaps(this.block.gap, covariance, this.internal.n, this.elimination?.projection);
  }
}

/** `covariance` is n times that of the gaps before `projection` took a study's own parameters out of them. */
export function testGaps(gap: number[], covariance: Matrix, n: number, projection?: Matrix): OwnTest {
  const { inverse, kept } = inverseOfIndependent(
    projection ? sandwich(projection, covariance) : covariance,
    TOLERANCE.redundant,
  );
  const multipliers = times(inverse, gap);
  const coupling = projection && multiply(projection, covariance).transpose();
  const residuals = coupling ? times(coupling, multipliers) : gap;
  const variances = coupling ? sandwichDiagonal(coupling, inverse) : covariance.diag();
  return {
    ...chiSquareTest(n * dot(gap, multipliers), kept.length),
    standardizedGaps: variances.map((variance, i) =>
      variance > TOLERANCE.redundant * covariance.get(i, i) ? residuals[i] * Math.sqrt(n / variance) : undefined,
    ),
  };
}
