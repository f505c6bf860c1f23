import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { fit } from '#analysis';
import { reportHtml } from '#report/html';
import { PLANS } from '../../libs/report/src/testing/results.js';
import { ROOT, scratchFolder, tributary } from '../support/cli.js';
import { randomSource } from '../support/random.js';
import { describeInBrowser, expectSound, expectSoundAtBothWidths, NARROW } from './support/browser.js';

const PLAN = join(ROOT, 'examples/cox.yaml');
/** A4 less the report's margins, in CSS pixels. */
const PRINTED_PAGE = { width: 672, height: 994 };

describe('tributary fit --csv --report', () => {
  it('prints the result even where the report cannot be written, and replaces no data file', async () => {
    const folder = scratchFolder();
    const data = join(folder, 'rows.csv');
    writeFileSync(data, 'age\n50\n');
    const causes = [
      [join(folder, 'absent/report.html'), 'its folder does not exist'],
      [data, 'that file exists'],
    ];
    for (const [path, cause] of causes) {
      const { status, stdout, stderr } = await tributary(['fit', PLAN, '--csv', '--report', path]);
      expect(status).toBe(2);
      expect(stderr).toContain(`Error: The report was not written to "${path}": ${cause}`);
      expect(stdout).toMatch(/^term,estimate,.*\n(".*\n){5}$/);
    }
    expect(readFileSync(data, 'utf8')).toBe('age\n50\n');
  });
});

/** 40 terms in units that span six powers of ten, and studies that each report a few of them. */
function largeResult(studyCount) {
  const { normal, bernoulli } = randomSource('report');
  const names = Array.from({ length: 40 }, (_, j) =>
    j % 8 ? `x${j}` : `concentration_of_a_marker_with_a_very_long_name_at_first_diagnosis_${j}`,
  );
  const unit = (j) => 1000 ** (j % 3);
  const data = Object.fromEntries(
    names.map((name, j) => [name, Float64Array.from({ length: 1500 }, () => unit(j) * normal())]),
  );
  data.y = Float64Array.from({ length: 1500 }, () => bernoulli(0.4));
  const studies = Array.from({ length: studyCount }, (_, m) => {
    const asked = [m % 40, (m + 13) % 40];
    const estimates = Object.fromEntries(asked.map((j) => [names[j], (m === 7 ? 0.9 : 0.06 * normal()) / unit(j)]));
    const name = m % 10 ? `study ${m}` : `The ${'very '.repeat(20)}long name of hospital ${m}`;
    return { name, n: 1000 + m, models: [{ formula: `y ~ ${Object.keys(estimates).join(' + ')}`, estimates }] };
  });
  return fit({ name: 'large', model: 'logistic', formula: `y ~ ${names.join(' + ')}`, data, studies });
}

describeInBrowser('the report', (open) => {
  async function openResult(result) {
    const path = join(process.env.SCREENSHOTS ?? scratchFolder(), `report-${result.studies.length}.html`);
    writeFileSync(path, reportHtml(result, { software: '1.2.3', createdAt: '2030-01-31T09:00:00Z', summaries: [] }));
    return open(pathToFileURL(path).href);
  }
  const headings = (page) => page.locator('h2').allTextContents();

  it('is one styled file with every part', async () => {
    const path = join(scratchFolder(), 'report.html');
    expect(await tributary(['fit', PLAN, '--report', path])).toMatchObject({ status: 0 });
    expect(readFileSync(path, 'utf8')).not.toMatch(/<script|<link|src=|href=|url\(|NaN|undefined/);
    const page = await open(pathToFileURL(path).href);
    expect((await headings(page)).join('; ')).toBe(
      'Estimates; If the populations differ; Precision gained; Coefficients; Studies against the internal fit; Leaving out one study; Checks of the internal model; Methods; Provenance',
    );
    expect(
      await page
        .locator('table')
        .first()
        .evaluate((table) => getComputedStyle(table).borderCollapse),
    ).toBe('collapse');
    await expectSound(page, 'report');
    await page.setViewportSize(NARROW);
    await expectSound(page, 'narrow-report');
  });

  it.each(['competing', 'ordinal'])('fits a phone with a result of the kind "%s"', async (kind) => {
    await expectSoundAtBothWidths(await openResult(await fit(PLANS[kind]())), `report-${kind}`);
  });

  it('leaves out what a fit with no studies lacks', async () => {
    const page = await openResult(await largeResult(0));
    expect(await headings(page)).toEqual([
      'Estimates',
      'Coefficients',
      'Checks of the internal model',
      'Methods',
      'Provenance',
    ]);
    expect(await page.locator('main').textContent()).not.toMatch(/integrated/i);
  });

  it('fits the printed page with 100 studies, 40 terms and long names, and warns first', async () => {
    const result = await largeResult(100);
    const page = await openResult(result);
    expect((await headings(page))[0]).toMatch(/warning/);
    expect(await page.locator('.warnings').textContent()).toContain('"study 7"');
    expect(await page.locator('.forest tbody th').count()).toBe(40);
    expect(await page.locator('.study').count()).toBe(100);

    await page.emulateMedia({ media: 'print' });
    await page.setViewportSize(PRINTED_PAGE);
    const boxes = await page
      .locator('table, .chart tbody')
      .evaluateAll((all) => all.map((node) => ({ tag: node.tagName, ...node.getBoundingClientRect().toJSON() })));
    expect(boxes.filter(({ right }) => right > PRINTED_PAGE.width + 0.5)).toEqual([]);
    // Rows are never further from their axis than a page is long.
    expect(boxes.filter(({ tag, height }) => tag === 'TBODY' && height > PRINTED_PAGE.height)).toEqual([]);
  });
});
