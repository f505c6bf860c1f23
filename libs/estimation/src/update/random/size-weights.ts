// The average over ν, the number of patients whose random sample would differ from the common population as much as
// each study's population does. Everything here is in x = log(ν / 1000).
import { TOLERANCE } from '../../tolerances.js';

/** The prior is normal in x, and is cut off at five of its standard deviations. */
const PRIOR = { median: 1000, variance: 4, reach: 10 };
const FIRST_STEP = 1;
const MOST_HALVINGS = 14;
const PIECES = 16;

export const sizeAt = (x: number): number => PRIOR.median * Math.exp(x);

/** The weights of ν on an even grid, which is as fine as they need and only where they are not negligible. */
export class SizeWeights {
  /** Ascending. The weights sum to one. */
  readonly nodes: { x: number; weight: number }[];
  private step = FIRST_STEP;

  constructor(private readonly logLikelihood: (x: number) => number) {
    let points: { x: number; log: number }[] = [];
    const add = (x: number): unknown => points.push({ x, log: this.logDensity(x) });
    for (let x = -PRIOR.reach; x <= PRIOR.reach; x += FIRST_STEP) add(x);

    for (let halvings = 0; ; halvings++) {
      const peak = points.reduce((most, { log }) => Math.max(most, log), -Infinity);
      const counted = points.filter(({ log }) => log >= peak - TOLERANCE.negligibleLogWeight);
      this.nodes = counted.map(({ x, log }) => ({
        x,
        weight: Math.exp(log - peak) * (Math.abs(x) === PRIOR.reach ? 0.5 : 1),
      }));
      const total = this.average(() => 1);
      for (const node of this.nodes) node.weight /= total;
      if (halvings === MOST_HALVINGS || this.aliasing() < TOLERANCE.quadrature) break;

      const half = (this.step /= 2);
      points = [];
      for (const point of counted) {
        if (point.x > -PRIOR.reach && points.at(-1)?.x !== point.x - half) add(point.x - half);
        points.push(point);
        if (point.x < PRIOR.reach) add(point.x + half);
      }
    }
  }

  average(value: (x: number) => number): number {
    return this.nodes.reduce((sum, { x, weight }) => sum + weight * value(x), 0);
  }

  /** The x below which each share of the weight lies. Between nodes the log weight follows a parabola. */
  quantiles(shares: number[]): number[] {
    const { step } = this;
    const pieces: { x: number; upTo: number }[] = [];
    let total = 0;
    for (const { x, weight } of this.nodes) {
      const own = this.logDensity(x);
      const centre = Math.min(Math.max(x, step - PRIOR.reach), PRIOR.reach - step);
      const [before, at, after] = [-step, 0, step].map((offset) => this.logDensity(centre + offset));
      for (let k = 0; k < PIECES; k++) {
        const middle = x + step * ((k + 0.5) / PIECES - 0.5);
        if (Math.abs(middle) > PRIOR.reach) continue;
        const t = (middle - centre) / step;
        const log = at + (t * (after - before)) / 2 + (t * t * (after - 2 * at + before)) / 2;
        // The cap matters only where wild figures leave the grid too coarse.
        total +=
          (Math.abs(x) === PRIOR.reach ? 2 : 1) * weight * Math.exp(Math.min(log - own, TOLERANCE.negligibleLogWeight));
        pieces.push({ x: middle + step / PIECES / 2, upTo: total });
      }
    }
    return shares.map((share) => {
      const k = pieces.findIndex(({ upTo }) => upTo >= share * total);
      if (k < 0 || total === 0) return this.average((x) => x);
      const { x, upTo } = pieces[k];
      return x - ((step / PIECES) * (upTo - share * total)) / (upTo - (pieces[k - 1]?.upTo ?? 0));
    });
  }

  private logDensity(x: number): number {
    return this.logLikelihood(x) - (x * x) / (2 * PRIOR.variance);
  }

  /**
   * How far the odd nodes alone are from the even ones, in total weight and in mean x. That is the error of twice this
   * step, and the trapezoid rule's error on a smooth peak is squared, or better, when the step is halved.
   */
  private aliasing(): number {
    const mean = this.average((x) => x);
    const sign = (x: number): number => (Math.round(x / this.step) % 2 === 0 ? 1 : -1);
    return Math.abs(this.average(sign)) + Math.abs(this.average((x) => sign(x) * (x - mean)));
  }
}

/** The mean and variance of a mixture, for several quantities at once. */
export class Mixture {
  private readonly first: Float64Array;
  private readonly second: Float64Array;

  constructor(size: number) {
    [this.first, this.second] = [new Float64Array(size), new Float64Array(size)];
  }

  add(index: number, weight: number, mean: number, variance: number): void {
    this.first[index] += weight * mean;
    this.second[index] += weight * (variance + mean * mean);
  }

  moments(): { mean: number; variance: number }[] {
    return Array.from(this.first, (mean, j) => ({ mean, variance: this.second[j] - mean * mean }));
  }
}
