import { describe, expect, it } from 'vitest';
import { describeWithR, runR } from '../../../test/support/r.js';
import { noise, patients, prepare, regress, survive, verdict } from './testing/sites.js';

const rare = (k, inside, outside) => (row) => (row < k ? inside : outside(row));
const alternate = (a, b) => (row) => (row % 2 ? a : b);

/** Each case is a site and a question in which some count is `k`. */
const BOUNDARIES = {
  'small-cell': {
    'a level of a factor': (k) => [patients(200, { g: rare(k, 'c', alternate('a', 'b')) }), regress('y ~ g')],
    'the reference level': (k) => [patients(200, { g: rare(k, 'a', alternate('b', 'c')) }), regress('y ~ g')],
    'a level made by factor()': (k) => [patients(200, { g: rare(k, 9, (row) => row % 4) }), regress('y ~ factor(g)')],
    'a binary number': (k) => [patients(200, { g: rare(k, 7.5, () => 2) }), regress('y ~ g')],
    'a number with three values': (k) => [patients(200, { g: rare(k, 3, alternate(1, 2)) }), regress('y ~ g')],
    'a number that is nearly always zero': (k) => [
      patients(200, { g: (row) => (row < k ? 10 + row : 0) }),
      regress('y ~ g'),
    ],
    'a comparison': (k) => [patients(200), regress(`y ~ x + I(id <= ${k})`)],
    'its complement': (k) => [patients(200), regress(`y ~ x + I(id > ${k})`)],
    'a term that is not reported': (k) => [
      patients(200),
      { models: [{ formula: `y ~ x + I(id <= ${k})`, terms: ['x'] }] },
    ],
    'a cell of an interaction': (k) => [
      patients(200, { a: (row) => (row < 100 ? 'p' : 'q'), b: (row) => (row < k || row >= 150 ? 'u' : 'v') }),
      regress('y ~ a * b'),
    ],
    'a level with a slope of its own': (k) => [patients(200, { g: rare(k, 'a', () => 'b') }), regress('y ~ g * x')],
    'a binary outcome': (k) => [
      patients(200, { sick: rare(k, 1, () => 0) }),
      { model: 'logistic', outcome: 'sick', ...regress('sick ~ x') },
    ],
    'a binary outcome in a linear model': (k) => [patients(200, { y: rare(k, 1, () => 0) }), regress('y ~ x')],
    'a count that is nearly always zero': (k) => [
      patients(200, { y: (row) => (row < k ? 1 + (row % 2) : 0) }),
      { model: 'poisson', ...regress('y ~ x') },
    ],
    'the censored rows': (k) => [patients(200, { status: (row) => Number(row < 200 - k) }), survive(['TRUE', 50])],
    'a stratum': (k) => [
      patients(200, { g: rare(k, 'a', alternate('b', 'c')) }),
      { model: 'cox', outcome: 'Surv(time, status)', ...regress('Surv(time, status) ~ x + strata(g)') },
    ],
    'a level of an ordered outcome': (k) => [
      patients(200, { y: rare(k, 4, (row) => row % 4) }),
      { model: 'ordinal', ...regress('y ~ x') },
    ],
    'the competing events': (k) => [
      patients(200, { status: rare(k, 2, alternate(0, 1)) }),
      {
        model: 'fine-gray',
        outcome: 'Surv(time, status)',
        variables: { status: { event: [1], competing: [2] } },
        ...regress('Surv(time, status) ~ x'),
      },
    ],
    'a level among the rows that a subset leaves': (k) => [
      patients(200, { g: (row) => row < k || row >= 150 }),
      { ...regress('y ~ g'), subset: 'id <= 150' },
    ],
    "a level within a model's subgroup": (k) => [
      patients(200, { g: (row) => row < k || row >= 150 }),
      regress('y ~ g + subgroup(id <= 150)'),
    ],
    "the events within a model's subgroup": (k) => [
      patients(200, { sick: (row) => Number(row < k || row >= 170) }),
      { model: 'logistic', outcome: 'sick', ...regress('sick ~ x + subgroup(id <= 150)') },
    ],
    'the observed rows of a level that is also imputed': (k) => [
      patients(200, { g: rare(k, 1, (row) => (row < 80 ? NaN : 0)), y: (row) => noise(row, 0) + Number(row < 80) }),
      { ...regress('y ~ g'), imputation: { copies: 2 } },
    ],
    'two rare terms, when an exact mean is asked of one': (k) => [
      patients(200, { a: (row) => row < 15, b: (row) => row < k || row > 189 }),
      { ...regress('y ~ a + b'), means: ['b'] },
    ],
    'a mean of a few people': (k) => [patients(200), { ...regress('y ~ z'), means: [`(id <= ${k}) * (x + 5)`] }],
    'a few people hidden in a sum': (k) => [
      patients(200),
      { ...regress('y ~ z'), means: [`(id <= ${k}) * (x + 5) + 1000 * sick + 1e6 * (z > 0.5)`] },
    ],
    'the cell that the covariance of two means gives away': (k) => [
      patients(200),
      { ...regress('y ~ z'), means: ['(id <= 100) * x', `id > ${100 - k}`] },
    ],
  },
  'small-subgroup': {
    'a subgroup': (k) => [patients(200, { time: (row) => (row < k ? 9 : row) }), survive([`id <= ${k}`, 9])],
    "what a model's subgroup leaves out": (k) => [patients(200), regress(`y ~ x + subgroup(id > ${k})`)],
    'its complement': (k) => [patients(200), survive([`id > ${k}`, 100])],
  },
  'subgroup-difference': {
    'one inside another': (k) => [patients(200), survive(['id <= 100', 50], [`id <= ${100 + k}`, 50])],
    'one that overhangs another': (k) => [
      patients(200),
      survive(['id <= 100', 70], [`id > 50 & id <= ${100 + k}`, 70]),
    ],
    'two that barely meet': (k) => [patients(200), survive(['id <= 100', 50], [`id > ${100 - k}`, 150])],
  },
  'few-events': { 'events by a time': (k) => [patients(200), survive(['id <= 100', k])] },
  'few-at-risk': { 'rows at risk': (k) => [patients(200), survive(['id <= 100', 100.5 - k])] },
  'few-events-between': {
    'two times': (k) => [patients(200), survive(['id <= 100', 50 + k], ['id <= 100', 50])],
    'two wordings of one subgroup': (k) => [patients(200), survive(['id <= 100', 50], ['id < 101', 50 + k])],
  },
  'high-leverage': {
    'the rows between two cut-offs': (k) => [patients(200), regress(`y ~ I(id > 100) + I(id > ${100 + k})`)],
    'the same across two models': (k) => [patients(200), regress('y ~ I(id > 100)', `y ~ I(id > ${100 + k})`)],
    'the rows that two subgroups leave out': (k) => [
      patients(200),
      survive(['id <= 100', 50], [`id > ${100 + k}`, 150]),
    ],
    'two columns that differ in a few rows': (k) => [
      patients(200, { copy: (row) => noise(row, 1) + (row < k ? 1e-7 : 0) }),
      { ...regress('y ~ x'), means: ['copy'] },
    ],
  },
};

describe.each(Object.entries(BOUNDARIES))('the rule %s', (rule, cases) => {
  it.each(Object.entries(cases))('refuses 4 and passes 5: %s', async (name, build) => {
    expect(await verdict(...build(4))).toBe(rule);
    const inside = await verdict(...build(5)).catch((error) => error.code);
    // Five rows cannot hold five events and still leave someone alive, which the summary itself says.
    expect(inside).toMatch(name === 'a subgroup' ? /^surviv/ : /^released$/);
  });
});

describe('the other rules', () => {
  it('allow only listed variables', async () => {
    const ask = (variables) => verdict(patients(50), { ...regress('y ~ x'), means: ['log(z)'] }, { variables });
    expect(await ask(['y', 'x'])).toBe('variable-not-allowed');
    expect(await ask(['x', 'z'])).toBe('variable-not-allowed');
    expect(await ask(['y', 'x', 'z'])).toBe('released');
  });

  it('allow 0.33 parameters a row, reported or not', async () => {
    const study = { models: [{ formula: 'y ~ x + z', terms: ['x'] }] };
    expect(await verdict(patients(9), study)).toBe('too-many-parameters');
    expect(await verdict(patients(10), study)).toBe('released');
  });

  it('count the figures of all models together', async () => {
    const study = regress('y ~ x', 'y ~ z', 'y ~ x + z');
    expect(await verdict(patients(12), study)).toBe('too-many-parameters');
    expect(await verdict(patients(13), study)).toBe('released');
  });

  it('allow two rare terms with a row in common, where no mean is asked of them', async () => {
    const data = patients(200, { a: (row) => row < 15, b: (row) => row === 0 || row > 189 });
    expect(await verdict(data, { ...regress('y ~ a + b'), means: ['x', 'sex == "F"'] })).toBe('released');
  });

  it('let a subset leave out a few rows, and do not say how few', async () => {
    const excluded = async (subset) => (await prepare(patients(200), { ...regress('y ~ x'), subset })).summary.excluded;
    expect(await excluded('id > 1')).toMatchObject([{ rows: 5, unknown: 0 }]);
    expect(await excluded('id > 7')).toMatchObject([{ rows: 7, unknown: 0 }]);
  });

  it('hold a subset and auxiliary columns to the listed variables', async () => {
    const ask = (more) => verdict(patients(50), { ...regress('y ~ x'), ...more }, { variables: ['y', 'x'] });
    expect(await ask({ subset: 'z < 0.9' })).toBe('variable-not-allowed');
    expect(await ask({ imputation: { auxiliary: ['z'] } })).toBe('variable-not-allowed');
    expect(await ask({ subset: 'x < 0.9', imputation: {} })).toBe('released');
  });

  it('need five rows in all', async () => {
    const study = { models: [{ formula: 'y ~ 1', terms: ['(Intercept)'] }] };
    expect(await verdict(patients(4), study)).toBe('too-few-rows');
    expect(await verdict(patients(5), study)).toBe('released');
  });

  it('allow no events at all between two times', async () => {
    expect(await verdict(patients(200), survive(['TRUE', 50.2], ['TRUE', 50.7]))).toBe('released');
  });

  it('follow a stricter policy', async () => {
    const ask = (k) => verdict(patients(200), regress(`y ~ I(id <= ${k})`), { minRows: 10 });
    expect([await ask(9), await ask(10)]).toEqual(['small-cell', 'released']);
  });

  it.each([
    ['a steep transform', regress('y ~ exp(3 * id)')],
    ['a spike', regress('y ~ I(1/(id - 7.001))')],
    ['a spike hidden in a sum', { ...regress('y ~ z'), means: ['x/(id - 7.001) + 1e9 * sick'] }],
    ['an outcome that is one person', { outcome: 'I(x/(id - 7.001))', ...regress('I(x/(id - 7.001)) ~ z') }],
    [
      'an offset that weighs one row',
      { model: 'poisson', outcome: 'sick', ...regress('sick ~ z + offset(x - 9 * (id - 7)^2)') },
    ],
    ['an offset', { model: 'poisson', outcome: 'sick', ...regress('sick ~ x + offset(0.001/(id - 7.001))') }],
  ])('refuse %s', async (_name, study) => expect(await verdict(patients(200), study)).toBe('high-leverage'));

  it('let rare levels be merged, and an outlier be tamed by its log', async () => {
    const data = patients(200, {
      g: rare(2, 'c', alternate('a', 'b')),
      cost: rare(1, 5000, (row) => 1 + 9 * noise(row, 5)),
    });
    expect(await verdict(data, regress('y ~ I(g == "b" | g == "c")'))).toBe('released');
    const variables = { cost: { range: [0, 9000] } };
    expect(await verdict(data, { ...regress('y ~ cost'), variables })).toBe('high-leverage');
    expect(await verdict(data, { ...regress('y ~ log(cost + 1)'), variables })).toBe('released');
  });

  it('leave an empty subgroup to be named as bad input', async () => {
    await expect(prepare(patients(50), survive(['id > 99', 9]))).rejects.toMatchObject({ exitCode: 2 });
  });
});

describeWithR('leverage', () => {
  it("is refused just past R's hatvalues, and passed just inside", async () => {
    const data = patients(60, { x: rare(1, 6, (row) => noise(row, 1)) });
    const highest = runR('max(hatvalues(lm(id ~ x + z + sex + y, as.data.frame(input))))', data);
    const ask = (maxLeverage) => verdict(data, regress('y ~ x + z + sex'), { maxLeverage });
    expect([await ask(highest - 1e-9), await ask(highest + 1e-9)]).toEqual(['high-leverage', 'released']);
  });
});

it('holds the description of the patients to the same rules', async () => {
  const ask = (k) =>
    verdict(patients(200, { g: rare(k, 1, () => 0) }), { ...regress('y ~ I(x + g / 1e3)'), describe: ['g'] });
  expect([await ask(4), await ask(5)]).toEqual(['small-cell', 'released']);
});
