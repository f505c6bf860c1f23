import { dot, matrixOf } from '../algebra/dense.js';
import { jumpsInfluence } from '../constraints/baseline-hazard.js';
import type { CoxFit } from '../fits/cox.js';
import { sum } from '../rows/columns.js';
import type { Component } from '../rows/row-vectors.js';
import type { HazardModel } from './hazard-model.js';
import { alone, type Linearized, type Subject, type TargetOf } from './subject.js';

/** The jumps that a target adds up: their range among those of all strata, their total and that of their squares. */
interface Reach {
  stratum: number;
  first: number;
  end: number;
  total: number;
  squares: number;
}

/** A grid's times rise, so each sum goes on from the one before. */
function reachesOf(model: HazardModel, targets: TargetOf<'hazard'>[]): Reach[] {
  let before: Reach | undefined;
  return targets.map(({ time, stratum }) => {
    const { jumps, first } = model.jumpsBy(time, stratum);
    const end = first + jumps.length;
    const start = before?.stratum === stratum && before.end <= end ? before : { end: first, total: 0, squares: 0 };
    const added = jumps.subarray(start.end - first);
    return (before = {
      stratum,
      first,
      end,
      total: start.total + sum(added),
      squares: start.squares + dot(added, added),
    });
  });
}

/**
 * In a simple sample, a row that has left has the same influence on every later hazard, and one that is still at risk has a
 * multiple of its risk. So two columns, cut at each time, serve any number of times.
 */
function steppedInfluences(fit: CoxFit, reaches: Reach[]): Component[] {
  const { sets, risk, hazard } = fit.likelihood;
  const n = risk.length;
  const spans = reaches.map(({ stratum, end }) => [
    sets.strata[stratum].start,
    sets.eventPosition[end - 1] + 1,
    sets.strata[stratum].end,
  ]);
  const cuts = [...new Set([0, ...spans.flat(), n])].sort((a, b) => a - b);
  const transform = matrixOf(reaches.length, 2 * (cuts.length - 1), (k, j) => {
    const [start, passed, end] = spans[k];
    const at = cuts[j >> 1];
    if (at < start || at >= end) return 0;
    const { total, squares } = reaches[k];
    return (at < passed ? [1, 0] : [0, -n * squares])[j % 2] / total;
  });
  const vectors = { columns: [jumpsInfluence(fit, [[0, hazard.length]]), risk], cuts, transform, order: sets.order };
  return reaches.map((_, index) => ({ vectors, index }));
}

function plainInfluence(fit: CoxFit, { first, end, total }: Reach): Component {
  const columns = [jumpsInfluence(fit, [[first, end]])];
  return {
    vectors: { columns, transform: matrixOf(1, 1, () => 1 / total), order: fit.likelihood.sets.order },
    index: 0,
  };
}

/** Its model variance is that of R's `survfit`. */
function linearizeAll(model: HazardModel, targets: TargetOf<'hazard'>[], isSimple: boolean): Linearized[] {
  const { fit } = model;
  const n = fit.design.columns[0].length;
  const reaches = reachesOf(model, targets);
  const stepped =
    fit.kind === 'cox' && isSimple && !fit.likelihood.sets.late ? steppedInfluences(fit, reaches) : undefined;
  const centres = fit.kind === 'cox' ? fit.likelihood.centres() : [];
  return reaches.map((reach, k) => {
    const { stratum, first, end, total, squares } = reach;
    const patient = alone(targets[k]);
    const known = {
      predicted: Math.log(total) + model.logRisks(patient)[0],
      modelVariance: (n * squares) / total ** 2,
    };
    const one = Float64Array.of(1);
    if (fit.kind !== 'cox') {
      const { slope, influence } = model.movement(
        patient,
        one,
        new Float64Array(model.jumpCount).fill(1 / total, first, end),
      );
      return { ...known, slope, vectors: { columns: [influence] }, index: 0 };
    }
    const ofJumps = fit.likelihood.means
      .hazardTotal(first, end)
      .map((value, j) => -value / total - centres[j][stratum]);
    return { ...known, slope: model.slope(patient, one, ofJumps), ...(stepped?.[k] ?? plainInfluence(fit, reach)) };
  });
}

/** The log of each patient's cumulative hazard. */
export function logHazards({ hazards, sample }: Subject, targets: TargetOf<'hazard'>[]): Linearized[] {
  const found = hazards.map((model, cause) => {
    const own = targets.filter(({ competing = false }) => Number(competing) === cause);
    return own.length > 0 ? linearizeAll(model, own, hazards.length === 1 && !sample.sampling) : [];
  });
  return targets.map(({ competing = false }) => found[Number(competing)].shift() as Linearized);
}
