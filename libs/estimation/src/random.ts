import { createHash } from 'node:crypto';
import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { xoroshiro128plusFromState } from 'pure-rand/generator/xoroshiro128plus';
import type { RandomGenerator } from 'pure-rand/types/RandomGenerator';

/** A stream of draws that depends only on its key, so that it does not matter which thread draws it, or when. */
export class Random {
  private readonly generator: RandomGenerator;
  private spareNormal = NaN;

  constructor(...key: (string | number)[]) {
    // Hashed, since neighbouring keys would start with similar streams.
    const digest = createHash('sha256').update(JSON.stringify(key)).digest();
    this.generator = xoroshiro128plusFromState([0, 4, 8, 12].map((offset) => digest.readInt32LE(offset)));
  }

  uniform(): number {
    return uniformFloat64(this.generator);
  }

  exponential(): number {
    return -Math.log(1 - this.uniform());
  }

  /** Box and Muller's transform, which gives two at a time. */
  normal(): number {
    const spare = this.spareNormal;
    this.spareNormal = NaN;
    if (!Number.isNaN(spare)) return spare;
    const radius = Math.sqrt(2 * this.exponential());
    const angle = 2 * Math.PI * this.uniform();
    this.spareNormal = radius * Math.sin(angle);
    return radius * Math.cos(angle);
  }

  /** For a shape of 1 or more, by Marsaglia and Tsang's method. */
  gamma(shape: number): number {
    const shifted = shape - 1 / 3;
    for (;;) {
      const normal = this.normal();
      const cube = (1 + normal / Math.sqrt(9 * shifted)) ** 3;
      const bound = normal ** 2 / 2 + shifted * (1 - cube + Math.log(cube));
      if (cube > 0 && -this.exponential() < bound) return shifted * cube;
    }
  }

  /** A whole number from 0 to one less than `count`. */
  below(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  bernoulli(probability: number): number {
    return this.uniform() < probability ? 1 : 0;
  }

  poisson(mean: number): number {
    let count = 0;
    for (let time = this.exponential(); time < mean; time += this.exponential()) count++;
    return count;
  }
}
