import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { readInternal, versionNeeded } from '../index.js';
import { cohort, mapColumns } from '../testing/cohort.js';

async function asked(terms, data, rest = {}, study = {}) {
  const formula = `level ~ ${terms}`;
  const studies = [{ name: 'north', site: 'north', models: [{ formula }], ...study }];
  const { questions } = await readInternal(parsePlan({ model: 'linear', formula, data, studies, ...rest }));
  return questions.get('north');
}
const numbersIn = ({ coding }) => coding.constants.flatMap(({ values }) => values);

const PLACES = [
  'ns(age, df = 4)',
  'ns(age, knots = 60)',
  'cut(age, quantile(age), include.lowest = TRUE)',
  'I(age > median(age))',
  'pmin(age, quantile(age, 1))',
];

describe('the numbers that a question takes from the internal rows', () => {
  it.each([...PLACES, 'cut(age, 3)', 'ns(age, knots = quantile(age, c(0.01, 0.5)))', 'ns(age, knots = 88)'])(
    'do not move with the oldest patient: %s',
    async (terms) => {
      const data = cohort('own', 200);
      const withOldest = (oldest) => ({ ...data, age: data.age.map(Math.round).with(0, oldest) });
      expect(await asked(terms, withOldest(103))).toEqual(await asked(terms, withOldest(96)));
    },
  );

  it.each(PLACES)("are no patient's own, and have five beyond them: %s", async (terms) => {
    for (let seed = 0; seed < 10; seed++) {
      const data = cohort(seed, 60 + 40 * seed);
      const sorted = data.age.toSorted((a, b) => a - b);
      for (const value of numbersIn(await asked(terms, data))) {
        expect(data.age).not.toContain(value);
        expect(value).toBeGreaterThanOrEqual(sorted[4]);
        expect(value).toBeLessThanOrEqual(sorted.at(-5));
      }
    }
  });

  it('count people, not rows', async () => {
    const people = cohort('own', 100);
    const data = mapColumns({ ...people, id: [...people.age.keys()] }, (all) =>
      all.flatMap((one) => Array(6).fill(one)),
    );
    const question = await asked('ns(age, df = 3)', data, { sampling: { person: 'id' } });
    expect(Math.max(...numbersIn(question))).toBeLessThanOrEqual(people.age.toSorted((a, b) => a - b).at(-5));
  });

  it.each(['scale(age)', 'poly(age, 2)', 'I(age - mean(age))'])('do not give a new patient back: %s', async (terms) => {
    const errors = [];
    for (let seed = 0; seed < 20; seed++) {
      const data = cohort(seed, 301);
      const centre = async (rows) => numbersIn(await asked(terms, rows)).find((value) => Math.abs(value - 60) < 5);
      const before = await centre(mapColumns(data, (values) => values.slice(1)));
      errors.push((301 * (await centre(data)) - 300 * before - data.age[0]) ** 2);
    }
    // Guessing the mean age misses by 10.
    expect(Math.sqrt(errors.reduce((sum, error) => sum + error) / errors.length)).toBeGreaterThan(8);
  });
});

it.each([
  [{}, {}, 1],
  [{ subset: 'age > 40' }, {}, 3],
  [{}, { subset: 'ward == 2' }, 3],
  [{}, { imputation: {} }, 3],
  [{}, { models: [{ formula: 'level ~ age', subgroup: 'marker > 0' }] }, 3],
])('a question under %j and %j needs version %i', async (rest, study, version) => {
  expect(versionNeeded(await asked('age', cohort('own', 100), rest, study))).toBe(version);
});
