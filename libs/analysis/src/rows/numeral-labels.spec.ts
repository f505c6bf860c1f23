import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder } from '../../../../test/support/cli.js';
import { fit } from '../fit.js';

/** Each ward's mean is ten times its place. */
async function effectsOf(wards) {
  const data = join(scratchFolder(), 'wards.csv');
  const lines = wards.flatMap((ward, place) => [-1, 0, 1].map((error) => `${10 * place + error},${ward}\n`));
  writeFileSync(data, `y,ward\n${lines.join('')}`);
  const { coefficients } = await fit({ model: 'linear', formula: 'y ~ factor(ward)', data });
  return coefficients.slice(1).map(({ term, estimate }) => [term, Math.round(estimate)]);
}

it('keeps numerals that would merge apart in factor(), and sorts others as numbers', async () => {
  expect(await effectsOf(['1.1', '1.10', '1.2'])).toEqual([
    ['factor(ward)1.10', 10],
    ['factor(ward)1.2', 20],
  ]);
  expect(await effectsOf(['2', '9.50', '10'])).toEqual([
    ['factor(ward)9.5', 10],
    ['factor(ward)10', 20],
  ]);
});
