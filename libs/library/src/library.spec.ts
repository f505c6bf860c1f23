import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../../test/support/cli.js';
import * as library from './index.js';

const example = () => library.loadPlan(join(ROOT, 'examples/logistic.yaml'));

describe('the library', () => {
  it('keeps every name that it has exported', () => {
    expect(Object.keys(library).sort()).toEqual([
      'InputError',
      'RefusalError',
      'TributaryError',
      'check',
      'effectsCsv',
      'evaluate',
      'evaluationHtml',
      'fit',
      'forecast',
      'integrateEquations',
      'internalFit',
      'loadPlan',
      'predict',
      'predictionsCsv',
      'reportHtml',
      'resultCsv',
      'sitesCsv',
      'summarize',
      'verify',
    ]);
  });

  const snippets = [...readFileSync(join(ROOT, 'docs/library.md'), 'utf8').matchAll(/```js\n(.*?)```/gs)].map(
    ([, code]) => code,
  );
  it.each(snippets.map((code, index) => [index + 1, code]))('runs example %i of its page', (_, code) => {
    expect(
      execFileSync(process.execPath, ['--input-type=module', '-e', code], { cwd: ROOT, encoding: 'utf8' }),
    ).toMatch(/\d\.\d{6}/);
  });

  it('checks a plan without rejecting', async () => {
    expect(await library.check(await example())).toMatchObject({ ok: true });
    expect(await library.check({ model: 'probit' })).toMatchObject({ ok: false });
  });

  it('refuses a summary that would expose a few rows', async () => {
    const data = {
      relapse: [0, 1, 0, 1, 1, 0],
      age: [50, 61, 72, 43, 54, 65],
      sex: [...'FMFMFM'],
      stage: ['I', 'II', 'III', 'III', 'II', 'I'],
    };
    await expect(library.summarize(await example(), { study: 'north', data })).rejects.toBeInstanceOf(
      library.RefusalError,
    );
  });

  it('renders a report, and fails a bundle that is none', async () => {
    expect(await library.reportHtml(await library.fit(await example()))).toMatch(/<h1>relapse<\/h1>/);
    expect(await library.verify('{}')).toMatchObject({ ok: false });
  });
});
