// From the rows' influences on θ, the gaps and the targets, to the J, G and K that the update takes.
import { Matrix } from 'ml-matrix';
import { matrixOf, range, sandwich, select } from './algebra/dense.js';
import type { Constraint } from './constraints/constraint.js';
import type { ModelFit } from './fits/fit-model.js';
import { jointForm, plainJoint, type Moments, type Variance } from './moments.js';
import { populationCovariance, samplingCovariance, type SecondPhase } from './rows/covariance.js';
import { componentsOf } from './rows/row-vectors.js';
import type { Linearized } from './targets/subject.js';
import type { Sampling } from './types.js';
import type { InternalSummary, JointCovariance } from './update/problem.js';

/** `robust` weights by the model and reports the sandwich. `empirical` takes both from the sandwich. */
export type Form = Variance | 'empirical';

export interface Covariances extends Pick<InternalSummary, 'working' | 'reported' | 'population'> {
  /** No model-based form applies, whatever variance was asked for. */
  isEmpirical?: boolean;
  robustToModelSe: number[];
}

/** The moments of φ and the constraints' r, from a covariance of them all. */
function momentsFrom(covariance: Matrix, fit: ModelFit, constraints: Constraint[]): Omit<Moments, 'n'> {
  const moment = covariance.to2DArray();
  const p = fit.coefficients.length;
  return {
    estimate: fit.coefficients,
    scaledCovariance: fit.scaledCovariance.to2DArray(),
    influenceMoment: moment.slice(0, p).map((row) => row.slice(0, p)),
    slopes: constraints.map(({ slope }) => slope),
    constraintMoment: moment.slice(p).map((row) => row.slice(p)),
    crossMoment: moment.slice(p).map((row) => row.slice(0, p)),
  };
}

/** In the terms that were asked for, and with the last `count` rows moved from among the gaps to follow θ. */
function finished(joint: JointCovariance, basis: Matrix | undefined, count: number): JointCovariance<number[][]> {
  const estimate = basis ? sandwich(basis, joint.estimate) : joint.estimate;
  const gapWithEstimate = basis ? joint.gapWithEstimate.mmul(basis.transpose()) : joint.gapWithEstimate;
  if (count === 0) return plainJoint({ estimate, gapWithEstimate, gaps: joint.gaps });
  const p = estimate.rows;
  const size = joint.gaps.rows - count;
  const withGap = (gap: number, j: number): number =>
    j < p ? gapWithEstimate.get(gap, j) : joint.gaps.get(gap, size + j - p);
  return plainJoint({
    estimate: matrixOf(p + count, p + count, (i, j) =>
      Math.max(i, j) < p ? estimate.get(i, j) : withGap(size + Math.max(i, j) - p, Math.min(i, j)),
    ),
    gapWithEstimate: matrixOf(size, p + count, withGap),
    gaps: select(joint.gaps, range(size), range(size)),
  });
}

/** Scaling a target's r to its model variance keeps the whole matrix a covariance. */
function withModelVariances(moments: Omit<Moments, 'n'>, constraints: Linearized[]): Omit<Moments, 'n'> {
  const { constraintMoment } = moments;
  const scales = constraints.map(({ modelVariance }, k) =>
    modelVariance === undefined ? 1 : Math.sqrt(modelVariance / constraintMoment[k][k]),
  );
  return {
    ...moments,
    constraintMoment: constraintMoment.map((row, i) => row.map((value, j) => value * scales[i] * scales[j])),
  };
}

interface Choices {
  form: Form;
  sampling?: Sampling;
  secondPhase?: SecondPhase;
  /** Some study is not one that the rows were drawn from. */
  hasOtherPopulations: boolean;
}

export function jointCovariances(
  fit: ModelFit,
  gaps: Constraint[],
  targets: Linearized[],
  { form, sampling, secondPhase, hasOtherPopulations }: Choices,
): Covariances {
  const constraints = [...gaps, ...targets];
  const components = [...componentsOf(fit.influence), ...constraints];
  const moments = momentsFrom(samplingCovariance(components, sampling, secondPhase), fit, constraints);
  const empirical = (own = moments): JointCovariance<number[][]> =>
    finished(jointForm(own, 'empirical'), fit.basis, targets.length);
  const modelBased = (): JointCovariance<number[][]> =>
    finished(jointForm(withModelVariances(moments, constraints), 'model-based'), fit.basis, targets.length);
  const variances = (covariance: number[][]): number[] =>
    fit.basis ? sandwich(fit.basis, new Matrix(covariance)).diag() : covariance.map((row, j) => row[j]);
  const [robust, model] = [moments.influenceMoment, moments.scaledCovariance].map(variances);
  return {
    ...(form === 'empirical'
      ? { working: empirical(), isEmpirical: true }
      : { working: modelBased(), reported: form === 'robust' ? empirical() : undefined }),
    population:
      sampling && hasOtherPopulations
        ? empirical(momentsFrom(populationCovariance(components, sampling.weights), fit, constraints)).gaps
        : undefined,
    robustToModelSe: fit.design.names.map((_, j) => Math.sqrt(Math.max(robust[j], 0) / model[j])),
  };
}
