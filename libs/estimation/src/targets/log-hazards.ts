// A row that has left has the same influence on every later cumulative hazard, and one that is still at risk has a multiple
// of its risk. So a Cox fit needs one running sum for any number of times.
import { dot, matrixOf } from '../algebra/dense.js';
import { jumpsInfluence } from '../constraints/baseline-hazard.js';
import type { CoxFit } from '../fits/cox.js';
import { removeMissedEvents } from '../kernels/late-entry.js';
import { sum } from '../rows/columns.js';
import type { RowVectors } from '../rows/row-vectors.js';
import type { HazardModel } from './hazard-model.js';
import { alone, type Linearized, type Subject, type TargetOf } from './subject.js';

/** The jumps that a target adds up, as a range among those of all strata. */
interface Reach {
  stratum: number;
  first: number;
  end: number;
}

/** Some sums over each reach's jumps. A grid's times rise, so each goes on from the one before. */
function sumsOver(reaches: Reach[], sumsIn: (first: number, end: number, reach: number) => number[]): number[][] {
  let sums: number[] = [];
  return reaches.map(({ first, end }, k) => {
    const before = reaches[k - 1];
    const goesOn = before?.first === first && before.end <= end;
    return (sums = sumsIn(goesOn ? before.end : first, end, k).map((value, j) => value + (goesOn ? sums[j] : 0)));
  });
}

/** The positions of a reach's stratum: its first, the first after the reach's events, and one past its last. */
function spanOf({ likelihood: { sets } }: CoxFit, { stratum, end }: Reach): number[] {
  return [sets.strata[stratum].start, sets.eventPosition[end - 1] + 1, sets.strata[stratum].end];
}

/** For each reach: Λ, and V = Σ jump / S₀. */
type Totals = { total: number; dilution: number }[];

/** In a simple sample, two columns that are cut at each time serve them all. */
function steppedInfluences(fit: CoxFit, reaches: Reach[], totals: Totals, terminal: Float64Array): RowVectors {
  const { sets, risk } = fit.likelihood;
  const spans = reaches.map((reach) => spanOf(fit, reach));
  const cuts = [...new Set([0, ...spans.flat(), risk.length])].sort((a, b) => a - b);
  const transform = matrixOf(reaches.length, 2 * (cuts.length - 1), (k, j) => {
    const [start, passed, end] = spans[k];
    const at = cuts[j >> 1];
    if (at < start || at >= end) return 0;
    return (at < passed ? [1, 0] : [0, -risk.length * totals[k].dilution])[j % 2] / totals[k].total;
  });
  return { columns: [terminal, risk], cuts, transform, order: sets.order };
}

function plainInfluences(fit: CoxFit, reaches: Reach[], totals: Totals, terminal: Float64Array): RowVectors {
  const { sets, risk, hazard, inverseRiskTotal } = fit.likelihood;
  const n = risk.length;
  // Minus each row's risk times V at its entry.
  const missed = new Float64Array(n);
  if (sets.late) removeMissedEvents([missed], [hazard], sets.late.byPosition, sets.strata, risk, inverseRiskTotal);
  const columns = reaches.map((reach, k) => {
    const [start, passed, end] = spanOf(fit, reach);
    const { total, dilution } = totals[k];
    const column = new Float64Array(n);
    for (let i = start; i < passed; i++) column[i] = terminal[i] / total;
    for (let i = passed; i < end; i++) column[i] = (-n / total) * Math.max(0, dilution * risk[i] + missed[i]);
    return column;
  });
  return { columns, order: sets.order };
}

type Movements = Pick<Linearized, 'slope' | 'vectors' | 'index'>[];

function coxMovements(
  model: HazardModel,
  fit: CoxFit,
  targets: TargetOf<'hazard'>[],
  reaches: Reach[],
  isSimple: boolean,
): Movements {
  const { sets, hazard, inverseRiskTotal, means } = fit.likelihood;
  const sums = sumsOver(reaches, (first, end) => {
    const jumps = hazard.subarray(first, end);
    return [sum(jumps), dot(jumps, inverseRiskTotal.subarray(first, end)), ...means.hazardTotal(first, end)];
  });
  const totals = sums.map(([total, dilution]) => ({ total, dilution }));
  const influences = isSimple && !sets.late ? steppedInfluences : plainInfluences;
  const vectors = influences(fit, reaches, totals, jumpsInfluence(fit, [[0, hazard.length]]));
  const centres = fit.likelihood.centres();
  return targets.map((target, index) => {
    const [total, , ...ofMeans] = sums[index];
    const ofJumps = ofMeans.map((value, j) => -value / total - centres[j][target.stratum]);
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
    return [sum(added), dot(added, added)];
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
