import type { SurvivalOutcome } from '../types.js';
import { riskSetsOf } from './risk-sets.js';

/**
 * Fine and Gray's risk sets. Row i counts c(i, t) times at time t: 1 until its own time, and after that G(t−) / G(Tᵢ−) if
 * a competing event ended it, where G is Kaplan and Meier's chance of not yet being censored. Every sum is O(n).
 * Arrays go by row, or by distinct time, whatever happened then.
 */
export class SubdistributionSets {
  readonly times: Float64Array;
  /** Each row's place among `times`. */
  readonly timeOf: Int32Array;
  /** The weight of the events at each time. */
  readonly events: Float64Array;
  private readonly isCensored: Uint8Array;
  /** By row: 1 / G(Tᵢ−) after a competing event, and otherwise 0. */
  private readonly lingering: Float64Array;
  /** By time: G(t−); the hazard of censoring; and the weight that is under observation and not censored then. */
  private readonly uncensored: Float64Array;
  private readonly censoringHazard: Float64Array;
  private readonly remaining: Float64Array;

  constructor(
    outcome: SurvivalOutcome,
    private readonly weights?: Float64Array,
  ) {
    const { status, competing } = outcome;
    const { order, time } = riskSetsOf(outcome);
    this.timeOf = new Int32Array(order.length);
    const times: number[] = [];
    order.forEach((row, position) => {
      if (time[position] !== times.at(-1)) times.push(time[position]);
      this.timeOf[row] = times.length - 1;
    });
    this.times = Float64Array.from(times);
    this.isCensored = status.map((event, row) => Number(!event && !competing?.[row]));
    this.events = this.totalsByTime((row) => status[row]);

    const observed = accumulateFromEnd(this.totalsByTime(() => 1));
    const censored = this.totalsByTime((row) => this.isCensored[row]);
    this.censoringHazard = censored.map((weight, t) => weight / observed[t]);
    this.remaining = censored.map((weight, t) => observed[t] - weight);
    this.uncensored = new Float64Array(times.length).fill(1);
    for (let t = 1; t < times.length; t++)
      this.uncensored[t] = this.uncensored[t - 1] * (1 - this.censoringHazard[t - 1]);
    this.lingering = Float64Array.from(this.timeOf, (t, row) => (competing?.[row] ? 1 / this.uncensored[t] : 0));
  }

  /** For each time, Σᵢ wᵢ c(i, t) × values[i]. */
  overRows(values: Float64Array): Float64Array {
    const totals = accumulateFromEnd(this.totalsByTime((row) => values[row]));
    const lingering = this.lingeringBy(values);
    for (let t = 1; t < totals.length; t++) totals[t] += this.uncensored[t] * lingering[t - 1];
    return totals;
  }

  /** For each row, values[i] × Σₜ c(i, t) × increments[t]. */
  overTimes(values: Float64Array, increments: Float64Array): Float64Array {
    const { timeOf, lingering } = this;
    const until = accumulate(increments.slice());
    const after = this.discountedAfter(increments);
    return values.map((value, row) => value * (until[timeOf[row]] + lingering[row] * after[timeOf[row]]));
  }

  /** The derivative of Σₜ increments[t] × overRows(values)[t] in each row's weight: directly, and through G. */
  influenceOn(values: Float64Array, increments: Float64Array): Float64Array {
    const { timeOf, isCensored, remaining, censoringHazard } = this;
    const after = this.discountedAfter(increments);
    // A censoring at t lowers the count of those who linger by then, at every later time.
    const stakes = this.lingeringBy(values).map((total, t) => (after[t] === 0 ? 0 : (total * after[t]) / remaining[t]));
    const expected = accumulate(stakes.map((stake, t) => stake * censoringHazard[t]));
    return this.overTimes(values, increments).map(
      (direct, row) => direct + expected[timeOf[row]] - isCensored[row] * stakes[timeOf[row]],
    );
  }

  private totalsByTime(valueOf: (row: number) => number): Float64Array {
    const { timeOf, weights } = this;
    const totals = new Float64Array(this.times.length);
    for (let row = 0; row < timeOf.length; row++) totals[timeOf[row]] += valueOf(row) * (weights ? weights[row] : 1);
    return totals;
  }

  /** For each time, Σ wᵢ values[i] / G(Tᵢ−) over the competing events until then. */
  private lingeringBy(values: Float64Array): Float64Array {
    return accumulate(this.totalsByTime((row) => values[row] * this.lingering[row]));
  }

  /** For each time, Σ G(t−) × increments[t] over the later ones. */
  private discountedAfter(increments: Float64Array): Float64Array {
    const totals = new Float64Array(increments.length);
    for (let t = totals.length - 1; t > 0; t--) totals[t - 1] = totals[t] + this.uncensored[t] * increments[t];
    return totals;
  }
}

function accumulate(values: Float64Array): Float64Array {
  for (let t = 1; t < values.length; t++) values[t] += values[t - 1];
  return values;
}

function accumulateFromEnd(values: Float64Array): Float64Array {
  for (let t = values.length - 1; t > 0; t--) values[t - 1] += values[t];
  return values;
}
