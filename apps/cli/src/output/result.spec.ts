import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { fit } from '#analysis';
import { PLANS } from '../../../../libs/report/src/testing/results.js';
import { scratchFolder } from '../../../../test/support/cli.js';
import { writeBeside } from './files.js';
import { resultText } from './result-text.js';

it.each([
  [
    'sites',
    /no central rows.*did not meet age >= 45.*Average site +A new site.*Alone +With the others\neast\n.*a woman of 70/s,
  ],
  [
    'competing',
    /\(cause == 1\).*Competing events: hazard ratio.*Sex: difference in cumulative incidence.*Cumulative incidence \(95/s,
  ],
  ['ordinal', /Threshold \(95% CI\).*1\|2.*a woman of 70: 2 or higher/s],
  [
    'imputed',
    /imputed in 5 copies.*Pr\(>\|t\|\).*Missing +Observed +Imputed.*Complete rows +Imputed +Imputed, integrated +FMI/s,
  ],
])('prints every part of a result of the kind "%s"', async (kind, parts) => {
  const text = resultText(await fit(PLANS[kind]()));
  expect(text).toMatch(parts);
  expect(text).not.toMatch(kind === 'sites' ? /NaN|undefined|internal/i : /NaN|undefined/);
});

it.each([
  ['text', 'competing'],
  ['predictions', 'sites'],
  ['effects', 'competing'],
  ['sites', 'sites'],
])('replaces an earlier file of --%s, and no data', async (what, kind) => {
  vi.spyOn(console, 'error').mockImplementation(() => undefined);
  const result = await fit(PLANS[kind]());
  const path = join(scratchFolder(), 'out.csv');
  await writeBeside(what, path, result, {});
  const written = readFileSync(path, 'utf8');
  writeFileSync(path, `${written}an earlier line\n`);
  await writeBeside(what, path, result, {});
  expect(readFileSync(path, 'utf8')).toBe(written);

  const data = 'site,name,time\nnorth,A,3\n';
  writeFileSync(path, data);
  await expect(writeBeside(what, path, result, {})).rejects.toThrow('that file exists');
  expect(readFileSync(path, 'utf8')).toBe(data);
});
