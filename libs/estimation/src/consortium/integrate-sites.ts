// A consortium with no central rows: the average site, a new site, and each complete site. docs/consortium.md derives it.
import { Matrix } from 'ml-matrix';
import { cached, InputError, within } from '#common';
import { dot, matrixOf, range, sandwich, select, times } from '../algebra/dense.js';
import { chiSquareTest } from '../distributions.js';
import { TOLERANCE } from '../tolerances.js';
import type { ChiSquareTest, Estimate } from '../types.js';
import { withErrors } from '../update/coefficients.js';
import type { UpdateOptions } from '../update/problem.js';
import type { Heterogeneity } from '../update/random/random-update.js';
import { sizeAt, SizeWeights } from '../update/random/size-weights.js';
import { traceOf } from '../update/random/trace.js';
import type { Answers, Reading } from './answers.js';
import { Evidence, observationsOf, precisionsOf, scoreExcess, type Observations, type Posterior } from './evidence.js';
import { OtherStudy, type ComparedStudy, type OtherFigures } from './other-study.js';
import { TypicalSite } from './typical-site.js';

export interface SitesProblem {
  answers: Answers;
  /** Of the figures that studies have in common. The first `p` are the full model's slopes. */
  labels: string[];
  p: number;
  complete: Reading[];
  others: (OtherFigures & { name: string })[];
}

export interface Slopes {
  estimates: number[];
  covariance: number[][];
}

interface Influence {
  /** Empty if the other studies cannot do without it. */
  leaveOneOut: Estimate[];
  /** Under `random`: how likely figures as far out as its own are, given the other studies. */
  agreement?: number;
}

export interface SitesIntegration {
  average: Slopes;
  /** The same from the complete sites alone. */
  alone: Slopes;
  newSite: Slopes;
  complete: (Influence & { own: Slopes; test: ChiSquareTest })[];
  others: (Influence & ComparedStudy)[];
  compatibility: ChiSquareTest;
  heterogeneity?: Heterogeneity;
}

/** In the slopes' part of z. */
interface Normal {
  mean: number[];
  covariance: Matrix;
}

/** Values of ν, with weights that sum to one. */
type Sizes = { size: number; weight: number }[];

const ALIKE: Sizes = [{ size: Infinity, weight: 1 }];

const sizesOf = ({ nodes }: SizeWeights): Sizes =>
  nodes
    .filter(({ weight }) => Math.log(weight) > -TOLERANCE.negligibleLogWeight)
    .map(({ x, weight }) => ({ size: sizeAt(x), weight }));

function averaged(sizes: Sizes, at: (size: number) => Normal): Normal {
  const total = sizes.reduce((sum, { weight }) => sum + weight, 0);
  const parts = sizes.map(({ size, weight }) => ({ ...at(size), weight: weight / total }));
  const mean = parts[0].mean.map((_, j) => parts.reduce((sum, part) => sum + part.weight * part.mean[j], 0));
  const covariance = matrixOf(mean.length, mean.length, (i, j) => {
    let entry = 0;
    for (const part of parts) {
      entry += part.weight * (part.covariance.get(i, j) + (part.mean[i] - mean[i]) * (part.mean[j] - mean[j]));
    }
    return entry;
  });
  return { mean, covariance };
}

const withExcess = ({ mean, covariance, excess }: ReturnType<Posterior['moments']>): Normal => ({
  mean,
  covariance: excess ? Matrix.add(covariance, excess) : covariance,
});

const gapCount = (studies: Observations[]): number => studies.reduce((count, { gaps }) => count + gaps.length, 0);

/** Some studies, solved at any ν. */
class Pool {
  private readonly sums = new Map<number, Evidence>();
  private readonly solved = new Map<number, Posterior>();
  private readonly known = new Map<number, ReturnType<Posterior['moments']>>();

  constructor(
    private readonly dimension: number,
    private readonly p: number,
    private readonly studies: Observations[],
  ) {}

  evidence(size: number): Evidence {
    return cached(this.sums, size, () => new Evidence(this.dimension, this.p, size, this.studies));
  }

  at(size: number): Posterior {
    return cached(this.solved, size, () => {
      const posterior = this.evidence(size).solve();
      if (posterior) return posterior;
      throw new InputError(
        'not-estimable',
        'The complete sites cannot estimate every term. Use fewer, or merge levels.',
      );
    });
  }

  slopes(size: number): ReturnType<Posterior['moments']> {
    return cached(this.known, size, () => this.at(size).moments(this.p));
  }

  weights(): SizeWeights {
    return new SizeWeights((x) => this.at(sizeAt(x)).logLikelihood);
  }

  average(sizes: Sizes): Normal {
    return averaged(sizes, (size) => withExcess(this.slopes(size)));
  }

  /** A complete site's own slopes: θₕ + A(μ − θₕ), written so that Wₕ need have no inverse. */
  own(site: Observations, size: number): Normal {
    const { p } = this;
    const { mean, covariance, excess } = this.slopes(size);
    if (size === Infinity) return withExcess({ mean, covariance, excess });
    const { gaps } = site;
    const shares = precisionsOf(site, size).map((precision) => precision / size);
    const gain = matrixOf(p, gaps.length, (j, i) => gaps[i].loading[j] * shares[i]);
    const shrinkage = Matrix.eye(p).sub(gain.mmul(matrixOf(gaps.length, p, (i, j) => gaps[i].loading[j])));
    const shift = times(
      gain,
      gaps.map(({ gap, loading }) => gap - dot(loading, mean)),
    );
    const total = sandwich(shrinkage, withExcess({ mean, covariance, excess }).covariance).add(
      Matrix.div(shrinkage, size),
    );
    const ownExcess = scoreExcess(site, size)?.div(size);
    if (ownExcess) {
      const cross = shrinkage.mmul(covariance).mmul(ownExcess);
      total.add(cross).add(cross.transpose()).add(ownExcess.div(size));
    }
    return { mean: mean.map((value, j) => value + shift[j]), covariance: total };
  }

  /** The slopes without one study. Under `random`, ν is then weighted by the others alone. */
  without(
    study: Observations,
    isRandom: boolean,
  ): { slopes: Normal; test: (size: number) => ChiSquareTest; sizes: Sizes } | undefined {
    if (study.residual && this.studies.every((other) => other === study || !other.residual)) return undefined;
    const solved = new Map<number, Posterior | undefined>();
    const rest = (size: number): Posterior | undefined =>
      cached(solved, size, () => this.evidence(size).without(study).solve());
    if (!rest(Infinity)) return undefined;
    const sizes = isRandom ? sizesOf(new SizeWeights((x) => rest(sizeAt(x))?.logLikelihood ?? -Infinity)) : ALIKE;
    const at = (size: number): Posterior => rest(size) as Posterior;
    return {
      sizes,
      slopes: averaged(sizes, (size) => withExcess(at(size).moments(this.p))),
      test: (size) => chiSquareTest(this.at(size).statistic - at(size).statistic, study.gaps.length),
    };
  }
}

/** A complete site's slopes as observations of z. Its other figures count through cₕ. */
function completeObservations(
  { answers, p, labels, complete }: SitesProblem,
  typical: TypicalSite,
  h: number,
): Observations {
  const reading = complete[h];
  const { figures, values, expansion } = reading;
  const all = range(figures.length).filter((place) => figures[place] < p);
  const { places, working } = expansion
    ? answers.informative(reading, all)
    : { places: all, working: select(reading.sandwich, all, all) };
  const design = matrixOf(places.length, p, (i, j) =>
    figures.includes(j) ? reading.design.get(places[i], figures.indexOf(j)) : 0,
  );
  const fitted = times(design, typical.origin);
  const isSandwich = expansion && answers.trusted !== answers.figures[0].model;
  const given = {
    gap: places.map((place, i) => values[place] - fitted[i]),
    loadings: design.mmul(typical.slopeRoot),
    covariance: working,
    excess: isSandwich ? select(reading.sandwich, places, places).sub(working) : undefined,
  };
  const residual = { values: typical.residuals[h], size: typical.sizes[h] };
  return { ...observationsOf(given, reading.n), first: labels.length - p, residual };
}

export function integrateSites(
  problem: SitesProblem,
  { weighting, sensitivity = true }: UpdateOptions,
): SitesIntegration {
  const { answers, labels, p } = problem;
  const typical = new TypicalSite(answers, problem.complete, labels, p);
  const complete = problem.complete.map((_, h) => completeObservations(problem, typical, h));
  const others = problem.others.map((study) =>
    within(`Study "${study.name}"`, () => new OtherStudy(study, answers.figures, typical)),
  );
  const studies = [...complete, ...others.map(({ observations }) => observations)];
  const all = new Pool(labels.length, p, studies);
  const alone = others.length > 0 ? new Pool(labels.length, p, complete) : all;

  const isRandom = weighting === 'random';
  const weights = isRandom || sensitivity ? all.weights() : undefined;
  const sizes = isRandom && weights ? sizesOf(weights) : ALIKE;
  const slopes = ({ mean, covariance }: Normal): Slopes => ({
    estimates: times(typical.slopeRoot, mean).map((shift, j) => typical.origin[j] + shift),
    covariance: sandwich(typical.slopeRoot, covariance).to2DArray(),
  });
  const estimatesOf = (normal: Normal): Estimate[] => {
    const { estimates, covariance } = slopes(normal);
    return withErrors(estimates, new Matrix(covariance));
  };
  const influenceOf = (study: Observations): Influence => {
    const rest = all.without(study, isRandom);
    if (!rest) return { leaveOneOut: [] };
    const agreement = rest.sizes.reduce((sum, { size, weight }) => sum + weight * rest.test(size).p, 0);
    return { leaveOneOut: estimatesOf(rest.slopes), agreement: isRandom ? agreement : undefined };
  };
  const describe = (over: SizeWeights): Heterogeneity => {
    const estimatesAt = (size: number): Estimate[] => estimatesOf(withExcess(all.slopes(size)));
    const random = all.average(sizesOf(over));
    const [lower, upper] = over.quantiles([0.025, 0.975]).map(sizeAt);
    // There is no internal fit for the trace to end in.
    const { trace, tippingPoints } = traceOf(typical.n, estimatesAt(Infinity), estimatesAt, estimatesAt(1));
    return {
      equivalentSize: sizeAt(over.average((x) => x)),
      lower,
      upper,
      random: estimatesOf(random),
      covariance: slopes(random).covariance,
      fixed: estimatesAt(Infinity),
      trace: trace.slice(0, -1),
      tippingPoints,
      outlyingFigures: [],
    };
  };

  const heterogeneity = weights && describe(weights);
  const average = all.average(sizes);
  const departure = sizes.reduce((sum, { size, weight }) => sum + weight / size, 0);
  const expected = withExcess(alone.at(Infinity).moments(labels.length));
  const predicted = {
    estimates: times(typical.loadings, expected.mean).map((shift, j) => typical.origin[j] + shift),
    covariance: sandwich(typical.loadings, expected.covariance),
  };
  return {
    average: slopes(average),
    alone: slopes(alone.average(isRandom ? sizesOf(alone.weights()) : ALIKE)),
    newSite: slopes({ mean: average.mean, covariance: Matrix.eye(p).mul(departure).add(average.covariance) }),
    complete: complete.map((site) => ({
      own: slopes(averaged(sizes, (size) => all.own(site, size))),
      test: alone.without(site, false)?.test(Infinity) ?? chiSquareTest(0, 0),
      ...influenceOf(site),
    })),
    others: others.map((study) => ({
      ...study.compare(predicted, isRandom && heterogeneity ? heterogeneity.equivalentSize : Infinity),
      ...influenceOf(study.observations),
    })),
    compatibility: chiSquareTest(all.at(Infinity).statistic, gapCount(studies) - p),
    heterogeneity,
  };
}
