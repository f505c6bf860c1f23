import { it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { randomSource } from '../../../../test/support/random.js';
import { fitCox } from '../fits/cox.js';
import { populationCovariance } from '../rows/covariance.js';
import { componentsOf } from '../rows/row-vectors.js';
import { hazardModels } from './hazard-model.js';
import { logHazards } from './log-hazards.js';
import { alone } from './subject.js';

it.each([
  ['breslow', {}],
  ['efron', {}],
  ['efron', { isWeighted: true }],
  ['breslow', { isLate: true }],
  ['efron', { isLate: true, isWeighted: true }],
])('hazards that share one running sum move as each does alone: %s, %j', (ties, { isLate, isWeighted }) => {
  const { normal, uniform } = randomSource('hazards');
  const drawn = (draw, Type = Float64Array) => new Type(300).map(draw);
  const time = drawn(() => Math.ceil(10 * uniform()));
  const entry = isLate ? drawn((_, row) => Math.floor(time[row] * uniform())) : undefined;
  const outcome = { kind: 'survival', time, entry, status: drawn(() => uniform() < 0.7, Uint8Array) };
  const design = {
    names: ['a', 'b'],
    columns: [drawn(normal), drawn(() => 50 + normal())],
    strata: drawn(() => 3 * uniform(), Int32Array),
  };
  const weights = isWeighted ? drawn((_, row) => 0.5 + (row % 2)) : undefined;
  const fit = fitCox(design, outcome, ties, { weights });
  const hazards = hazardModels(fit, design, outcome);
  const targets = [
    [2, 0],
    [5.5, 0],
    [10, 0],
    [7, 2],
    [3, 2],
    [4, 0],
  ].map(([by, stratum]) => ({ kind: 'hazard', time: by, stratum, row: [1, 49], offset: 0 }));

  const found = logHazards({ hazards, fit, sample: { sampling: weights && { weights } } }, targets);
  const plain = targets.map((target) => {
    const { jumps, first } = hazards[0].jumpsBy(target.time, target.stratum);
    const byJump = new Float64Array(hazards[0].jumpCount).fill(
      1 / jumps.reduce((a, b) => a + b),
      first,
      first + jumps.length,
    );
    const { slope, influence } = hazards[0].movement(alone(target), Float64Array.of(1), byJump);
    return { slope, vectors: { columns: [influence] }, index: 0 };
  });
  const [slopes, covariances] = [
    (own) => own.map(({ slope }) => slope),
    (own) => populationCovariance([...componentsOf(fit.influence), ...own]).to2DArray(),
  ].map((of) => [found, plain].map(of));
  expectClose(...slopes, AGREEMENT.rounding);
  expectClose(...covariances, AGREEMENT.rounding);
});
