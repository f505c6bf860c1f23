// A row that has left has the same influence on every later cumulative hazard, and one that is still at risk has a multiple
// of its risk. So a Cox fit needs one running sum for any number of times.
import type { CoxFit } from '../fits/cox.js';
import { eventsBy } from '../fits/risk-sets.js';
import { removeMissedEvents } from '../kernels/late-entry.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { withScratch } from '../kernels/scratch.js';
import { addAt, multiplyInto, sum, zeros } from '../rows/columns.js';

/** The jumps of one stratum's hazard up to some time: the events from its `first` up to `end`. */
export interface Reach {
  stratum: number;
  first: number;
  end: number;
}

/** The internal baseline hazard by a time, in one stratum. */
export interface BaselineHazard extends Reach {
  /** Λ */
  cumulative: number;
  /** V = Σ jump / S₀ */
  dilution: number;
  /** H: minus the derivative of Λ in θ. */
  meanCovariates: number[];
}

/** Some sums over each reach's jumps. A grid's times rise, so each goes on from the one before. */
export function sumsOver(
  reaches: Reach[],
  sumsIn: (first: number, end: number, reach: number) => number[],
): number[][] {
  let sums: number[] = [];
  return reaches.map(({ first, end }, k) => {
    const before = reaches[k - 1];
    const goesOn = before?.first === first && before.end <= end;
    return (sums = sumsIn(goesOn ? before.end : first, end, k).map((value, j) => value + (goesOn ? sums[j] : 0)));
  });
}

export function baselinesOver({ likelihood }: CoxFit, reaches: Reach[]): BaselineHazard[] {
  const { hazard, inverseRiskTotal, means } = likelihood;
  const sums = sumsOver(reaches, (first, end) => {
    const jumps = hazard.subarray(first, end);
    return [sum(jumps), sum(jumps, inverseRiskTotal.subarray(first, end)), ...means.hazardTotal(first, end)];
  });
  return sums.map(([cumulative, dilution, ...meanCovariates], k) => ({
    ...reaches[k],
    cumulative,
    dilution,
    meanCovariates,
  }));
}

/** By stratum. */
export function baselineHazard(fit: CoxFit, time: number): BaselineHazard[] {
  const { sets } = fit.likelihood;
  return baselinesOver(
    fit,
    sets.strata.map(({ firstEvent }, stratum) => ({ stratum, first: firstEvent, end: eventsBy(sets, time, stratum) })),
  );
}

/** By position: each row's influence at fixed θ on Σ multiplier × jump, over the events. An absent multiplier is one. */
export function weightedJumps({ likelihood }: CoxFit, multipliers?: Float64Array): Float64Array {
  const { sets, sums, hazard, inverseRiskTotal, risk } = likelihood;
  const n = risk.length;
  return withScratch(n, 2, (...spare) => {
    const [own, dilution] = spare.map((column) => column.subarray(0, hazard.length));
    const perRisk = multipliers ? multiplyInto(own, multipliers, inverseRiskTotal) : inverseRiskTotal;
    linearPredictor([multiplyInto(dilution, hazard, perRisk)], [-n], undefined, dilution);
    const [influence] = sums.overEvents(risk, [dilution], [new Float64Array(n)]);
    return addAt(influence, sets.eventPosition, n, sums.sharedAmongTies(perRisk));
  });
}

/** By position: the influence of a row that has left; and, where rows enter late, minus its risk times V at its entry. */
interface Exits {
  terminal: Float64Array;
  missed?: Float64Array;
}

const exits = new WeakMap<CoxFit, Exits>();

export function exitsOf(fit: CoxFit): Exits {
  const known = exits.get(fit);
  if (known) return known;
  const { sets, risk, hazard, inverseRiskTotal } = fit.likelihood;
  const found: Exits = { terminal: weightedJumps(fit) };
  if (sets.late) {
    found.missed = zeros(risk.length);
    removeMissedEvents([found.missed], [hazard], sets.late.byPosition, sets.strata, risk, inverseRiskTotal);
  }
  exits.set(fit, found);
  return found;
}

/** The positions of a reach's stratum: its first, the first after the reach's events, and one past its last. */
export function spanOf({ likelihood: { sets } }: CoxFit, { stratum, first, end }: Reach): number[] {
  const own = sets.strata[stratum];
  return [own.start, end > first ? sets.eventPosition[end - 1] + 1 : own.start, own.end];
}

function addScaled(
  out: Float64Array,
  start: number,
  from: number,
  to: number,
  factor: number,
  values: Float64Array,
): void {
  const part = out.subarray(from - start, to - start);
  linearPredictor([values.subarray(from, to)], [factor], part, part);
}

/** To `out`, which holds the positions from `start` on, adds `factor` × λ: each row's influence on Λ at fixed θ. */
export function addHazardInfluence(
  fit: CoxFit,
  baseline: BaselineHazard,
  factor: number,
  start: number,
  out: Float64Array,
): void {
  const { risk } = fit.likelihood;
  const { terminal, missed } = exitsOf(fit);
  const { dilution } = baseline;
  const [first, passed, end] = spanOf(fit, baseline).map((at) => Math.max(start, Math.min(at, start + out.length)));
  const atRisk = -risk.length * factor;
  addScaled(out, start, first, passed, factor, terminal);
  if (!missed) return addScaled(out, start, passed, end, atRisk * dilution, risk);
  for (let i = passed; i < end; i++) out[i - start] += atRisk * Math.max(0, dilution * risk[i] + missed[i]);
}
