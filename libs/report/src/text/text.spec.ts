import fc from 'fast-check';
import Papa from 'papaparse';
import { describe, expect, it } from 'vitest';
import { coefficient, exampleResult } from '../testing/results.js';
import { resultCsv, textCell } from './csv.js';
import { runFileName } from './file-name.js';
import { methodsParagraph } from './methods.js';
import { count, effectWriter, intervalText, rounded } from './numbers.js';

describe('numbers', () => {
  it.each([
    [Math.log(2), 0.1, true, '2.00 (1.64, 2.43)'],
    [0.008, 0.0015, true, '1.0080 (1.0051, 1.0110)'],
    [2e-9, 5e-10, true, '1.0000000020 (1.0000000010, 1.0000000030)'],
    [-7, 0.5, true, '0.00091 (0.00034, 0.0024)'],
    [1000 * Math.LN10, Math.LN10 / 1.96, true, '1.00e+1000 (1.00e+999, 1.00e+1001)'],
    [-0.0001, 0.5, false, '0.000 (-0.980, 0.980)'],
    [3e-11, 1e-11, false, '3.000e-11 (1.040e-11, 4.960e-11)'],
  ])('writes %d with error %d in digits that show its uncertainty', (estimate, se, asRatio, text) => {
    const term = coefficient('x', [estimate, se]);
    expect(intervalText(term, effectWriter(term, asRatio))).toBe(text);
  });

  it('writes exact figures and counts', () => {
    expect([rounded(0.56, 0, 2), count(1544), count(1234567)]).toEqual(['0.56', '1544', '1,234,567']);
  });
});

describe('the CSV', () => {
  const parse = (result) =>
    Papa.parse(resultCsv(result), { header: true, skipEmptyLines: true, dynamicTyping: (name) => name !== 'term' })
      .data;

  it('holds every number unrounded, and a ratio only where there is one', async () => {
    const result = await exampleResult('logistic');
    const rows = parse(result);
    result.coefficients.forEach(({ internal, relativeEfficiency, ...integrated }, j) => {
      expect(rows[j]).toMatchObject({
        ...integrated,
        internal_se: internal.se,
        relative_efficiency: relativeEfficiency,
      });
      expect(rows[j].ratio_upper).toBe(j === 0 ? null : Math.exp(integrated.upper));
      expect(rows[j].internal_ratio).toBe(j === 0 ? null : Math.exp(internal.estimate));
    });
    expect(parse({ ...result, model: 'linear' }).map(({ ratio }) => ratio)).toEqual(rows.map(() => null));
    expect(resultCsv(result)).toMatch(/^term,/);
  });

  it('keeps any term in one cell that is no formula, with commas or semicolons', () => {
    const term = fc.string({ unit: fc.constantFrom(...'=+-@＝ \t\r\n",;aø'), minLength: 1 });
    fc.assert(
      fc.property(term, (name) => {
        const result = { model: 'cox', coefficients: [coefficient(name, [-1, 1])] };
        const [row, ...others] = parse(result);
        expect(others).toEqual([]);
        expect(row.term).not.toMatch(/^\s*[=+\-@＝]/);
        expect(row.term.replace(/^'/, '')).toBe(name.replace(/[\t\r\n]/g, ' '));
        expect(row.estimate).toBe(-1);
        expect(resultCsv(result).split('\n')[1]).toMatch(/^"([^"]|"")*",[^;"]*$/);
        expect(textCell(name)).not.toMatch(/;[\s"]*[=+\-@＝]/);
      }),
      { seed: 3, numRuns: 300 },
    );
  });
});

it('names a download safely after any plan', () => {
  expect(runFileName('Überleben 2030', '0123456789', 'csv')).toBe('Uberleben-2030-01234567.csv');
  expect(runFileName('../"\r\n研究', '0123456789', 'csv')).toBe('run-01234567.csv');
});

describe('the methods paragraph', () => {
  const methods = async (name, change?) => methodsParagraph(await exampleResult(name, change), '1.2.3');

  it('credits the paper, and says what was done and nothing else', async () => {
    const text = await methods('cox');
    expect(text).toContain(
      'Zang, Chan and Gao (“Integration of Summary Information from External Studies for Semiparametric Models”)',
    );
    expect(text).toMatch(/Cox proportional.*400 rows.*Efron.*coefficients and survival probabilities from 2 external/);
    expect(text).toMatch(
      /For “south”, the baseline hazard was an estimated multiple.*df \(p = 0\.\d{3}\).*model-based.*1\.2\.3/,
    );
    expect(text).not.toMatch(/robust|adaptive|tilting|as reported|equal the internal|missing|left out/i);
  });

  it('follows the plan’s settings', async () => {
    const text = await methods('cox', (plan) => {
      Object.assign(plan, { variance: 'robust', weighting: 'adaptive', ties: 'breslow' });
      Object.assign(plan.studies[1], { baseline: 'shared', means: [{ of: 'age' }] });
    });
    expect(text).toMatch(
      /Breslow.*“south”, the baseline hazard was taken to equal.*“south”, the internal rows were reweighted/,
    );
    expect(text).toMatch(/For “north”, covariates were taken.*Adaptive weighting.*affected no study.*robust/);
    expect(text).not.toMatch(/Efron|multiple|model-based/);
  });

  it('tells typed and exact figures from summaries, and names who is missing', async () => {
    const result = await exampleResult('logistic', (plan) => {
      const models = (estimates) => [{ formula: 'relapse ~ age + sex', estimates }];
      plan.studies = [
        { name: 'paper', n: 5000, models: models({ age: -0.2 }) },
        { name: 'census', n: 'population', models: models({ sexM: 0.3 }) },
      ];
    });
    const text = methodsParagraph({ ...result, missing: [{ name: 'east', reason: '' }] }, '1');
    expect(text).toMatch(/of “paper” were entered as reported.*of “census” were taken to have no sampling error/);
    expect(text).toMatch(/No usable summary came from “east”.*\(p < 0\.001\)/);
    expect(text).not.toMatch(/own rows|hazard/);
  });

  it('says that a subgroup was compared with its like', async () => {
    const text = await methods('logistic', ({ studies }) => (studies[1].models[0].subgroup = 'age < 70'));
    expect(text).toContain('Models that “south” fitted to a subgroup were compared with the same subgroup');
  });

  it('claims no integration where there are no studies', async () => {
    const text = await methods('linear', (plan) => (plan.studies = []));
    expect(text).toMatch(/least squares.*\(400 rows\)\. No external information was used\. Standard errors/);
  });
});
