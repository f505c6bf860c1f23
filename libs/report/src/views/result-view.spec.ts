import { readFileSync } from 'node:fs';
import Papa from 'papaparse';
import { beforeAll, describe, expect, it } from 'vitest';
import { fit, ownResult } from '#analysis';
import { SurvivalPlots } from '../plots/fitted-curves.js';
import { LeaveOneOutPlot } from '../plots/leave-one-out.js';
import { SitePlots } from '../plots/sites.js';
import { TracePlot } from '../plots/trace.js';
import { attributes, markup, readerOf, rowsOf } from '../testing/read-plot.js';
import { exampleResult, exampleRows, PLANS } from '../testing/results.js';
import { effectsCsv, predictionsCsv, resultCsv, sitesCsv } from '../text/csv.js';
import { methodsParagraph, PAPER } from '../text/methods.js';
import {
  coefficientTables,
  effectTables,
  imputationTables,
  patientTables,
  predictionTables,
} from '../text/sections.js';
import { intervalCells } from '../text/tables.js';
import { ResultSummary, ResultView } from './result-view.js';

const provenance = { software: '1', createdAt: '2030-01-31T09:00:00Z', summaries: [] };
/** All that a reader sees or hears of a result. */
function pageText(result) {
  const html = markup(ResultSummary, { result }) + markup(ResultView, { result, provenance });
  expect(html).not.toMatch(/NaN|undefined|\[object/);
  return html.replace(/<[^>]*aria-label="([^"]*)"[^>]*>|<[^>]+>/g, ' $1 ').replace(/\s+/g, ' ');
}
const csvRows = (text) => Papa.parse(text, { header: true, skipEmptyLines: true, dynamicTyping: true }).data;
const rowNamed = ({ cells }, start) => cells.find(([name]) => name.trim().startsWith(start)).slice(1);
const numbersIn = (cell) => cell.match(/-?[\d.]+/g).map(Number);

/** A cell holds these values, to the digits that it has. */
function expectWritten(cell, values) {
  cell
    .match(/-?[\d.]+/g)
    .forEach((text, i) => expect(Number(text)).toBeCloseTo(values[i], text.split('.')[1]?.length ?? 0));
}
const limitsOf = ({ estimate, lower, upper }) => [estimate, lower, upper];

describe('a result without central rows', () => {
  let result;
  beforeAll(async () => {
    result = await fit(PLANS.sites());
  });

  it('never speaks of internal rows, nor calls a used figure left out', () => {
    const text = pageText(result).replace(PAPER.title, '');
    expect(text.match(/.{30}(internal|external)|Predicted.*\d left out.*Methods/gi)).toBeNull();
    expect(text).toMatch(/2 complete sites.*Average site.*A new site.*Site by site.*Each site’s own model/);
    expect(methodsParagraph(result, '1')).toMatch(
      new RegExp(`At 2 sites.*own intercept.*age >= 45 and age < 80.*in ${result.rounds.made} rounds.*average site`),
    );
  });

  it('draws each site alone and with the others, the average and a new site, at their values', () => {
    const rows = rowsOf(markup(SitePlots, { result }), { log: true }).slice(4, 8);
    expect(rows.map(({ name }) => name)).toEqual(['east', 'north', 'Average site', 'A new site']);
    const [, average] = result.coefficients;
    const north = result.studies[1].own[1];
    const expected = [
      [1, 'internal', north.internal],
      [1, 'integrated', north],
      [2, 'integrated', average],
      [3, 'other', average.newSite],
    ];
    for (const [place, series, { lower, upper }] of expected) {
      const { html, read } = rows[place];
      const ends = ['x1', 'x2'].map((end) => read(attributes(html, `class="mark ${series}"><line`, end)[0]));
      expect(ends[0]).toBeCloseTo(lower, 3);
      expect(ends[1]).toBeCloseTo(upper, 3);
    }
  });

  it('cuts a tiny site’s interval with an arrow, and keeps to the two ends of many sites', () => {
    const [east] = result.studies;
    const moved = (fit, by, width = 0) => ({
      ...fit,
      estimate: fit.estimate + by,
      lower: fit.lower + by - width,
      upper: fit.upper + by + width,
    });
    const studies = Array.from({ length: 100 }, (_, h) => ({
      ...east,
      name: `site ${h}`,
      own: east.own.map((own) => ({ ...moved(own, h / 1e4), internal: moved(own.internal, 0, h === 0 ? 50 : 0) })),
    }));
    const html = markup(SitePlots, { result: { ...result, studies, coefficients: result.coefficients.slice(1, 2) } });
    const rows = rowsOf(html);
    expect(rows.map(({ name }) => name).slice(14, 16)).toEqual(['site 14', 'site 85']);
    expect(rows.map((row) => row.html.split('<path').length - 1)).toEqual([2, ...Array(31).fill(0)]);
  });

  it('counts who was left out at each site, under the first condition that they failed', () => {
    const [table] = patientTables(result);
    const counts = (test) =>
      ['internal', 'north', 'south'].map((name) => String(exampleRows(name).age.filter(test).length));
    expect(table.cells[0]).toEqual(['Patients', 'east', 'north', 'south']);
    expect(rowNamed(table, 'Left out: did not meet age >= 45')).toEqual(counts((age) => age < 45));
    expect(rowNamed(table, 'Left out: did not meet age < 80')).toEqual(counts((age) => age >= 80));
    expect(rowNamed(table, 'Rows analysed')).toEqual(counts((age) => age >= 45 && age < 80));
  });

  it('gives each of many sites a row, and their own conditions one column', () => {
    const studies = Array.from({ length: 40 }, (_, h) => {
      const excluded = [
        { condition: 'age >= 45', rows: 10, unknown: 0 },
        { condition: `place == ${h}`, rows: 100 + h, unknown: 0 },
      ];
      return { name: `site ${h}`, n: 200, excluded };
    });
    const [{ cells }] = patientTables({ ...result, patients: undefined, studies });
    expect([cells.length, cells[0][2], cells[8]]).toEqual([
      41,
      'Left out: did not meet the study’s own condition',
      ['site 7', '10', '107', '200'],
    ]);
  });

  it('writes the new site, and each site’s model and predictions, as CSV', () => {
    const north = result.studies[1];
    expect(csvRows(resultCsv(result))[0].new_site_upper).toBe(result.coefficients[0].newSite.upper);
    expect(csvRows(sitesCsv(result)).slice(5, 7)).toMatchObject([
      { site: 'north', term: '(Intercept)', estimate: north.intercept.estimate, ratio: null },
      { site: 'north', term: 'age', ratio: Math.exp(north.own[0].estimate), internal_se: north.own[0].internal.se },
    ]);
    expect(csvRows(predictionsCsv(result))[1]).toMatchObject({ site: 'north', lower: north.predictions[0].lower });
  });

  it('shows a steward the same average, and no other site', () => {
    const own = ownResult(result, 'north');
    expect(intervalCells(own)).toEqual(intervalCells(result));
    expect(pageText(own)).not.toMatch(/\b(east|south)\b/);
  });

  it('shows one estimate where all sites are complete and alike', async () => {
    const plan = PLANS.sites();
    const text = pageText(await fit({ ...plan, weighting: 'fixed', studies: plan.studies.slice(0, 2) }));
    expect(text).not.toMatch(/internal|integrated|Precision gained|A new site/i);
    expect(text).toContain('The slopes were taken to be the same at every site.');
  });
});

describe('competing events and effects', () => {
  let result;
  beforeAll(async () => {
    result = await fit(PLANS.competing());
  });

  it('say what the event was, and name every risk a cumulative incidence', () => {
    const text = pageText(result);
    expect(text).toMatch(/Cause-specific Cox model.*events \(cause == 1\).*competing events.*not eligible/);
    expect(text).toMatch(/Cumulative incidence \(95% CI\).*The event was cause == 1/);
    expect(text).not.toContain('probability of no event');
    expectWritten(
      rowNamed(coefficientTables(result)[0], 'sexM')[1],
      limitsOf(result.competingCoefficients[1]).map(Math.exp),
    );
  });

  it('draw the incidence itself, which rises', () => {
    const html = markup(SurvivalPlots, { result });
    const read = readerOf(html.split('<svg class="ribbon')[0], { along: 'y' });
    const heights = attributes(html, '<polyline', 'points')[1]
      .split(' ')
      .map((point) => read(point.split(',')[1]));
    result.predictions[0].curve.forEach(({ estimate }, i) => expect(heights[i]).toBeCloseTo(estimate, 3));
  });

  it('give each effect with its arms, and a difference of log hazards as a ratio', () => {
    const [table] = effectTables(result);
    const [difference, link] = result.effects;
    expectWritten(rowNamed(table, 'Sex: difference in cumulative incidence by time 4')[1], limitsOf(difference));
    expectWritten(rowNamed(table, 'cumulative incidence if sex is M')[0], limitsOf(difference.arms[1].internal));
    expectWritten(rowNamed(table, 'In the old: hazard ratio, where age > 65')[1], limitsOf(link).map(Math.exp));
    expect(csvRows(effectsCsv(result))).toMatchObject([
      { name: 'Sex', time: 4, se: difference.se, reference_value: 'F', arm_upper: difference.arms[1].upper },
      { measure: 'link', where: 'age > 65', estimate: link.estimate },
    ]);
  });
});

it('shows an ordinal model’s thresholds, and the level that each prediction is of', async () => {
  const result = await fit(PLANS.ordinal());
  expectWritten(rowNamed(coefficientTables(result)[0], '1|2')[0], limitsOf(result.thresholds[1]));
  expectWritten(
    rowNamed(predictionTables(result)[0], 'a woman of 70: 2 or higher')[0],
    limitsOf(result.predictions[1]),
  );
  expect(csvRows(resultCsv(result)).at(-1)).toMatchObject({ term: '1|2', ratio: null });
  expect(csvRows(predictionsCsv(result)).map(({ at_least }) => at_least)).toEqual([1, 2]);
  expect(pageText(result)).toContain('proportional odds');
});

it('shows what was missing, what was imputed, and the fit to the complete rows', async () => {
  const plan = PLANS.imputed();
  const result = await fit(plan);
  const [values, estimates] = imputationTables(result);
  const observed = plan.data.age.filter((age) => age !== null);
  const [missing, mean] = rowNamed(values, 'age');
  expect(missing).toBe('100 (25.0%)');
  expect(numbersIn(mean)[0]).toBeCloseTo(observed.reduce((sum, age) => sum + age) / 300, 1);

  const complete = await fit({ ...plan, imputation: undefined, studies: [] });
  const cells = rowNamed(estimates, 'age');
  expectWritten(cells[0], limitsOf(complete.coefficients[1]).map(Math.exp));
  expectWritten(cells[2], limitsOf(result.coefficients[1]).map(Math.exp));
  expectWritten(cells[3], [result.coefficients[1].internal.missingInformation]);
  expectWritten(cells[4], [result.coefficients[1].missingInformation]);
  expect(csvRows(resultCsv(result))[1].complete_case_se).toBeCloseTo(complete.coefficients[1].se, 8);
  expect(pageText(result)).toMatch(
    /missing in 120 rows \(30\.0%\).*missing at random.*5 copies by chained equations \(10 iterations, seed 7\).*matching with five donors for age.*auxiliary variables \(pressure\).*Rubin’s rules, before any other.*Barnard and Rubin/,
  );
});

it('says which figures were blurred, and that a penalty was used, only where they were', async () => {
  const result = await exampleResult('logistic');
  expect(pageText(result)).not.toMatch(/blur|Firth/i);
  const [north, south] = result.studies;
  const text = pageText({ ...result, penalty: 'firth', studies: [{ ...north, blur: 3 }, south] });
  expect(text).toMatch(
    /Firth’s penalty · .*figures blurred at 1 site.*Blur.*north summary \d+ 3 .*south summary \d+ exact/,
  );
  expect(text).toMatch(/Firth’s penalty, to reduce.*figures of “north” were blurred.*about 3 patients’ worth/);
});

it('takes the limits of every plot from the result', async () => {
  const result = await exampleResult('linear', (plan) => (plan.weighting = 'random'));
  const variants = [
    ...result.studies.flatMap(({ leaveOneOut }) => leaveOneOut),
    ...result.heterogeneity.trace[0].coefficients,
  ];
  for (const variant of variants) Object.assign(variant, { lower: -777, upper: 888 });
  for (const Plot of [LeaveOneOutPlot, TracePlot]) expect(markup(Plot, { result })).toMatch(/\(−777[.0]*, 888[.0]*\)/);
});

it.each(['version-1/cox', 'version-1/logistic', 'version-2/cox'])('shows the stored result of %s', (name) => {
  const { result } = JSON.parse(
    readFileSync(new URL(`../../../../test/audit/fixtures/${name}.json`, import.meta.url), 'utf8'),
  );
  expect(pageText(result)).toMatch(/Estimates.*Coefficients.*Methods/);
  expect(csvRows(resultCsv(result)).map(({ se }) => se)).toEqual(result.coefficients.map(({ se }) => se));
});
