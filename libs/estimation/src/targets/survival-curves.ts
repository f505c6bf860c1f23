// What follows from patients' whole curves: a risk, where events may compete, and a restricted mean.
import { cached } from '#common';
import { sum } from '../rows/columns.js';
import type { HazardModel, Jumps, Patients } from './hazard-model.js';
import type { Predicted } from './subject.js';

/** Patients times steps that are worked out one by one. Beyond that, steps are merged into at least so many blocks. */
const EXACT_WORK = 5e6;
const LEAST_BLOCKS = 100;

/** One cause's hazard ratios, and the derivatives that are gathered for it. */
class Cause {
  readonly ratios: Float64Array;
  readonly byLogRisk: Float64Array;
  readonly byJump: Float64Array;

  constructor(
    readonly model: HazardModel,
    patients: Patients,
  ) {
    this.ratios = model.logRisks(patients).map((log) => Math.exp(Math.min(log, 300)));
    this.byLogRisk = new Float64Array(this.ratios.length);
    this.byJump = new Float64Array(model.jumpCount);
  }
}

function gathered(values: Float64Array, causes: Cause[], patients: Patients): Predicted {
  const [own, other] = causes.map(({ model, byLogRisk, byJump }) => model.movement(patients, byLogRisk, byJump));
  if (!other) return { values, ...own };
  return {
    values,
    slope: own.slope.map((value, j) => value + other.slope[j]),
    influence: own.influence.map((value, row) => value + other.influence[row]),
  };
}

function byStratum({ columns, strata }: Patients): Map<number, number[]> {
  const groups = new Map<number, number[]>();
  for (let i = 0; i < columns[0].length; i++) cached(groups, strata?.[i] ?? 0, () => []).push(i);
  return groups;
}

/** Numbers steps, which are in order of time, by blocks of about equal hazard. Tied steps are never parted. */
function blocksOf({ times, jumps }: Omit<Jumps, 'first'>, patients: number): { blocks: Int32Array; count: number } {
  const most = Math.max(LEAST_BLOCKS, EXACT_WORK / patients);
  const quota = jumps.length <= most ? 0 : sum(jumps) / most;
  const blocks = new Int32Array(jumps.length);
  let count = 1;
  for (let k = 0, held = 0; k < jumps.length; held += jumps[k++]) {
    if (k > 0 && times[k] > times[k - 1] && held + jumps[k] > quota) {
      count += 1;
      held = 0;
    }
    blocks[k] = count - 1;
  }
  return { blocks, count };
}

/** The block of each jump of each cause, on one time line. A cause that is alone needs only its total. */
function sharedBlocks(steps: Jumps[], patients: number): { blocks: Int32Array[]; count: number } {
  const [own, other] = steps;
  const places = steps.map(({ jumps }) => new Int32Array(jumps.length));
  if (!other) return { blocks: places, count: 1 };
  const size = own.jumps.length + other.jumps.length;
  const line = { times: new Float64Array(size), jumps: new Float64Array(size) };
  const next = [0, 0];
  for (let place = 0; place < size; place++) {
    const cause = (own.times[next[0]] ?? Infinity) <= (other.times[next[1]] ?? Infinity) ? 0 : 1;
    const k = next[cause]++;
    line.times[place] = steps[cause].times[k];
    line.jumps[place] = steps[cause].jumps[k];
    places[cause][k] = place;
  }
  const { blocks, count } = blocksOf(line, patients);
  return { blocks: places.map((own) => own.map((place) => blocks[place])), count };
}

function totalsBy(blocks: Int32Array, count: number, values: ArrayLike<number>): Float64Array {
  const totals = new Float64Array(count);
  for (let k = 0; k < blocks.length; k++) totals[blocks[k]] += values[k];
  return totals;
}

/**
 * Each patient's chance of the event by a time. Of those who leave in a step, each cause takes its share of the step's
 * hazard, as in R's multi-state `survfit`. With one cause that is 1 − exp(−Λ).
 */
export function risks(models: HazardModel[], patients: Patients, shares: Float64Array, time: number): Predicted {
  const causes = models.map((model) => new Cause(model, patients));
  const [event, rival] = causes;
  const values = new Float64Array(shares.length);
  for (const [stratum, members] of byStratum(patients)) {
    const steps = models.map((model) => model.jumpsBy(time, stratum));
    const { blocks, count } = sharedBlocks(steps, members.length);
    const empty = (): Float64Array => new Float64Array(count);
    const [ofEvent, ofRival = empty()] = steps.map(({ jumps }, cause) => totalsBy(blocks[cause], count, jumps));
    const byBlock = [empty(), empty()];
    const [perHazard, bend] = [empty(), empty()];
    for (const i of members) {
      const ratio = event.ratios[i];
      const rivalRatio = rival ? rival.ratios[i] : 0;
      // With a total hazard h, (1 − exp(−h)) / h of the survivors leave for each unit of it; `bend` is that's derivative.
      for (let b = 0, survival = 1; b < count; b++) {
        const total = ratio * ofEvent[b] + rivalRatio * ofRival[b];
        const leaving = -Math.expm1(-total);
        const rate = total > 0 ? leaving / total : 1;
        perHazard[b] = survival * rate;
        bend[b] = survival * (total > 1e-5 ? (1 - leaving - rate) / total : total / 3 - 0.5);
        survival *= 1 - leaving;
      }
      let later = 0;
      for (let b = count - 1; b >= 0; b--) {
        const hazard = ratio * ofEvent[b];
        const byRival = shares[i] * (hazard * bend[b] - later);
        const byEvent = shares[i] * perHazard[b] + byRival;
        later += hazard * perHazard[b];
        byBlock[0][b] += ratio * byEvent;
        byBlock[1][b] += rivalRatio * byRival;
        event.byLogRisk[i] += hazard * byEvent;
        if (rival) rival.byLogRisk[i] += rivalRatio * ofRival[b] * byRival;
      }
      values[i] = later;
    }
    causes.forEach(({ byJump }, cause) =>
      blocks[cause].forEach((block, k) => (byJump[steps[cause].first + k] = byBlock[cause][block])),
    );
  }
  return gathered(values, causes, patients);
}

/** The area under each patient's survival curve up to a time, as a share of that time. */
export function timesAlive(model: HazardModel, patients: Patients, shares: Float64Array, time: number): Predicted {
  const cause = new Cause(model, patients);
  const values = new Float64Array(shares.length);
  for (const [stratum, members] of byStratum(patients)) {
    const steps = model.jumpsBy(time, stratum);
    const { times, jumps, first } = steps;
    const { blocks, count } = blocksOf(steps, members.length);
    // From each jump to the next, the cumulative hazard stands still. A block has its mean over the block's time.
    const spans = times.map((start, k) => (Math.min(times[k + 1] ?? time, time) - Math.min(start, time)) / time);
    const widths = totalsBy(blocks, count, spans);
    const parts = spans.map((span, k) => span && span / widths[blocks[k]]);
    let reached = 0;
    const levels = totalsBy(
      blocks,
      count,
      jumps.map((jump, k) => (reached += jump) * parts[k]),
    );
    const beforeAny = 1 - sum(widths);
    const byLevel = new Float64Array(count);
    for (const i of members) {
      const ratio = cause.ratios[i];
      values[i] = beforeAny;
      for (let b = 0; b < count; b++) {
        const area = widths[b] * Math.exp(-ratio * levels[b]);
        values[i] += area;
        byLevel[b] -= shares[i] * ratio * area;
        cause.byLogRisk[i] -= shares[i] * ratio * area * levels[b];
      }
    }
    for (let k = jumps.length - 1, later = 0; k >= 0; k--)
      cause.byJump[first + k] = later += byLevel[blocks[k]] * parts[k];
  }
  return gathered(values, [cause], patients);
}
