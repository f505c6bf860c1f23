import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../../test/support/close.js';
import { integrateEquations, internalFit } from '../../equations.js';
import { fit } from '../../fit.js';
import { codesOf, cohort, estimatesOf } from '../../testing/cohort.js';

const internal = { model: 'linear', formula: 'level ~ age + sex + stage + marker', data: cohort('own', 200) };
const sites = (count, change = (data) => data) =>
  Array.from({ length: count }, (_, m) => ({
    name: `site ${m}`,
    data: change(cohort(`site ${m}`, 1500), m),
    models: [{ formula: 'level ~ age + sex + stage' }],
  }));
const withEffect = (data, effect) => ({ ...data, level: data.level.map((value, i) => value + effect(data, i)) });
const messageOf = ({ warnings }, code) => warnings.find((warning) => warning.code === code)?.message;

describe('how much rests on one population', () => {
  it('is in every result with a study, and changes no fixed number', async () => {
    const plan = { ...internal, studies: sites(3) };
    const [{ heterogeneity, ...fixed }, random] = [await fit(plan), await fit({ ...plan, weighting: 'random' })];
    expect(await fit({ ...plan, sensitivity: false })).toEqual(fixed);
    expect(random.heterogeneity).toEqual(heterogeneity);
    expect(heterogeneity.coefficients.map(({ estimate }) => estimate)).toEqual(estimatesOf(random));
    expect(heterogeneity.fixed.map(({ estimate }) => estimate)).toEqual(estimatesOf(fixed));
    expect(codesOf(random)).toEqual([]);
    expect((await fit({ ...internal, weighting: 'random' })).heterogeneity).toBeUndefined();
  });

  it.each(['fixed', 'random'])(
    'warns of a conclusion that needs it unless that is allowed for, and finds where it changes: %s',
    async (weighting) => {
      // The same shift at every site moves the estimate by that much, here to 2.2 fixed standard errors.
      const { estimate, se } = (await fit({ ...internal, studies: sites(2) })).coefficients[2];
      const weaken = (data) => withEffect(data, ({ sex }, i) => (2.2 * se - estimate) * (sex[i] === 'M'));
      const result = await fit({ ...internal, data: weaken(internal.data), weighting, studies: sites(2, weaken) });
      if (weighting === 'random') expect(codesOf(result)).not.toContain('rests-on-one-population');
      else
        expect(messageOf(result, 'rests-on-one-population')).toMatch(/^For "sexM", the interval shows an effect only/);
      const { trace, tippingPoints } = result.heterogeneity;
      const { size } = tippingPoints.find(({ term }) => term === 'sexM');
      const excludes = ({ coefficients: [, , { estimate, se }] }) => Math.abs(estimate) > 1.96 * se;
      expect(trace.slice(1).map(excludes)).toEqual(trace.slice(1).map((point) => point.size > size));
    },
  );

  it('names the one term that varies far more than the rest', async () => {
    const vary = (data, m) => withEffect(data, ({ sex }, i) => (m % 2 ? 0.3 : -0.3) * (sex[i] === 'M'));
    const message = messageOf(
      await fit({ ...internal, weighting: 'random', studies: sites(8, vary) }),
      'term-varies-more',
    );
    expect(message.match(/"[^"]+"/g)).toEqual(['"sexM"']);
  });

  it('lets through sites at which every term varies alike, and recommends random for them', async () => {
    const resample = (data) =>
      Object.fromEntries(Object.entries(data).map(([name, values]) => [name, values.map((_, i) => values[i % 300])]));
    const plan = { ...internal, studies: sites(8, resample) };
    expect(codesOf(await fit({ ...plan, weighting: 'random' }))).toEqual([]);
    expect(messageOf(await fit(plan), 'incompatible-studies')).toContain('set `weighting: random`');
  });

  it('names, under random too, a study that is far from all others', async () => {
    const flip = (data, m) => (m === 2 ? { ...data, level: data.level.map((value) => 10 - value) } : data);
    const message = messageOf(
      await fit({ ...internal, weighting: 'random', studies: sites(5, flip) }),
      'incompatible-studies',
    );
    expect(message.match(/"[^"]+"/g)).toEqual(['"site 2"']);
  });

  it('is the same for an estimating function as for the figure that it describes', async () => {
    const se = 0.002;
    const options = { variance: 'robust', weighting: 'random' };

    const own = await internalFit(internal, { values: { level: 'level' } });
    const plain = (await fit({ ...internal, formula: 'level ~ age' })).coefficients[1].estimate;
    const g = ({ x: [, age], values: { level } }, { pi, beta }) =>
      [1, age].map((w) => w * (level - pi[0] - beta[0] * age));
    // At the internal slope the two forms have the same influence, and not only to first order.
    const models = [{ formula: 'level ~ age', estimates: { age: { estimate: plain, se } } }];
    const built = await fit({ ...internal, ...options, studies: [{ name: 'a', n: 1000, models }] });
    const general = integrateEquations(
      own,
      [{ name: 'a', beta: [plain], covariance: [[se * se]], pi: [3], g }],
      options,
    );
    expectClose(general.covariance, built.covariance, AGREEMENT.differences);
    expectClose(general.heterogeneity.equivalentSize, built.heterogeneity.equivalentSize, AGREEMENT.differences);
  });
});
