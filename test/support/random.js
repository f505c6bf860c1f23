import { createHash } from 'node:crypto';
import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { xoroshiro128plusFromState } from 'pure-rand/generator/xoroshiro128plus';

/** Seeded draws. The seed is hashed, since neighbouring seeds would start with similar streams. */
export function randomSource(seed) {
  const digest = createHash('sha256').update(String(seed)).digest();
  const generator = xoroshiro128plusFromState([0, 4, 8, 12].map((offset) => digest.readInt32LE(offset)));
  const uniform = () => uniformFloat64(generator);
  const exponential = () => -Math.log(1 - uniform());
  return {
    uniform,
    exponential,
    normal: () => Math.sqrt(2 * exponential()) * Math.cos(2 * Math.PI * uniform()),
    bernoulli: (probability) => Number(uniform() < probability),
    shuffled(items) {
      const order = [...items];
      for (let i = order.length - 1; i > 0; i--) {
        const j = Math.floor((i + 1) * uniform());
        [order[i], order[j]] = [order[j], order[i]];
      }
      return order;
    },
    poisson(mean) {
      let count = 0;
      for (let time = exponential(); time < mean; time += exponential()) count++;
      return count;
    },
  };
}
