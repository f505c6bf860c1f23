import { matrixOf } from '../algebra/dense.js';
import {
  addHazardInfluence,
  baselinesOver,
  exitsOf,
  spanOf,
  sumsOver,
  type BaselineHazard,
  type Reach,
} from '../constraints/baseline-hazard.js';
import type { CoxFit } from '../fits/cox.js';
import { sum } from '../rows/columns.js';
import { computed } from '../rows/computed.js';
import type { RowVectors } from '../rows/row-vectors.js';
import type { HazardModel } from './hazard-model.js';
import { alone, type Linearized, type Subject, type TargetOf } from './subject.js';

/** In a simple sample, two columns that are cut at each time serve them all. */
function steppedInfluences(fit: CoxFit, baselines: BaselineHazard[]): RowVectors {
  const { sets, risk } = fit.likelihood;
  const spans = baselines.map((baseline) => spanOf(fit, baseline));
  const cuts = [...new Set([0, ...spans.flat(), risk.length])].sort((a, b) => a - b);
  const transform = matrixOf(baselines.length, 2 * (cuts.length - 1), (k, j) => {
    const [start, passed, end] = spans[k];
    const at = cuts[j >> 1];
    if (at < start || at >= end) return 0;
    return (at < passed ? [1, 0] : [0, -risk.length * baselines[k].dilution])[j % 2] / baselines[k].cumulative;
  });
  return { columns: [exitsOf(fit).terminal, risk], cuts, transform, order: sets.order };
}

function plainInfluences(fit: CoxFit, baselines: BaselineHazard[]): RowVectors {
  const { order } = fit.likelihood.sets;
  const columns = baselines.map((baseline) =>
    computed(
      order.length,
      () => (start, out) => addHazardInfluence(fit, baseline, 1 / baseline.cumulative, start, out),
    ),
  );
  return { columns, order };
}

type Movements = Pick<Linearized, 'slope' | 'vectors' | 'index'>[];

function coxMovements(
  model: HazardModel,
  fit: CoxFit,
  targets: TargetOf<'hazard'>[],
  reaches: Reach[],
  isSimple: boolean,
): Movements {
  const baselines = baselinesOver(fit, reaches);
  const vectors = (isSimple && !fit.likelihood.sets.late ? steppedInfluences : plainInfluences)(fit, baselines);
  const centres = fit.likelihood.centres();
  return targets.map((target, index) => {
    const { cumulative, meanCovariates } = baselines[index];
    const ofJumps = meanCovariates.map((value, j) => -value / cumulative - centres[j][target.stratum]);
    return { slope: model.slope(alone(target), Float64Array.of(1), ofJumps), vectors, index };
  });
}

/** Its model variance is that of R's `survfit`. */
function linearizeAll(model: HazardModel, targets: TargetOf<'hazard'>[], isSimple: boolean): Linearized[] {
  const { fit } = model;
  const n = fit.design.columns[0].length;
  const steps = targets.map(({ time, stratum }) => model.jumpsBy(time, stratum));
  const reaches = steps.map(({ first, jumps }, k) => ({
    stratum: targets[k].stratum,
    first,
    end: first + jumps.length,
  }));
  const sums = sumsOver(reaches, (from, _end, k) => {
    const added = steps[k].jumps.subarray(from - steps[k].first);
    return [sum(added), sum(added, added)];
  });
  const movements: Movements =
    fit.kind === 'cox'
      ? coxMovements(model, fit, targets, reaches, isSimple)
      : reaches.map(({ first, end }, k) => {
          const byJump = new Float64Array(model.jumpCount).fill(1 / sums[k][0], first, end);
          const { slope, influence } = model.movement(alone(targets[k]), Float64Array.of(1), byJump);
          return { slope, vectors: { columns: [influence] }, index: 0 };
        });
  return sums.map(([total, squares], k) => ({
    predicted: Math.log(total) + model.logRisks(alone(targets[k]))[0],
    modelVariance: (n * squares) / total ** 2,
    ...movements[k],
  }));
}

/** The log of each patient's cumulative hazard. */
export function logHazards({ hazards, sample }: Subject, targets: TargetOf<'hazard'>[]): Linearized[] {
  const found = hazards.map((model, cause) => {
    const own = targets.filter(({ competing = false }) => Number(competing) === cause);
    return own.length > 0 ? linearizeAll(model, own, hazards.length === 1 && !sample.sampling) : [];
  });
  return targets.map(({ competing = false }) => found[Number(competing)].shift() as Linearized);
}
