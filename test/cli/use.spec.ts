import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder, tributary } from '../support/cli.js';

const PLAN = join(ROOT, 'examples/cox.yaml');

async function withModel() {
  const place = { cwd: scratchFolder() };
  writeFileSync(join(place.cwd, 'model.json'), (await tributary(['fit', PLAN, '--json'], place)).stdout);
  return { ...place, run: (...args) => tributary(args, place) };
}

describe('a saved result', () => {
  it('predicts a line for each patient and time, as CSV and as JSON, and keeps text inert', async () => {
    const { cwd, run } = await withModel();
    writeFileSync(join(cwd, 'new.csv'), 'who;age;sex;stage;marker\n=1+1;55;F;I;1,2\nb;;M;III;2,5\n');
    const asked = [
      'predict',
      'model.json',
      'new.csv',
      '--time',
      '2',
      '--time',
      '5',
      '--id',
      'who',
      '--read',
      'decimal=,',
    ];
    const [csv, json] = await Promise.all([run(...asked), run(...asked, '--json')]);
    const { predictions, warnings } = JSON.parse(json.stdout);
    const [heading, first, ...rest] = csv.stdout.trimEnd().split('\n');
    expect(heading).toBe('"who",row,time,estimate,lower,upper,internal_estimate,internal_lower,internal_upper');
    expect(first).toContain(`"'=1+1",1,2,${predictions[0].estimate},${predictions[0].lower},`);
    expect(rest.slice(1)).toEqual(['"b",2,2,,,,,,', '"b",2,5,,,,,,']);
    expect(csv.stderr).toContain(warnings[0].message);
    expect(await run('predict', 'model.json', 'new.csv', '--time', '2,5')).toMatchObject({ status: 2, stdout: '' });
  });

  it('is evaluated in the terminal and on a page, which say that the rows made it', async () => {
    const { cwd, run } = await withModel();
    const rows = join(ROOT, 'examples/data/internal.csv');
    const { stdout, stderr } = await run('evaluate', 'model.json', rows, '--time', '5', '--report', 'page.html');
    expect(stdout).toMatch(/Calibration slope +1\.00 \(/);
    expect(stderr).toContain('These rows made the model');
    const page = readFileSync(join(cwd, 'page.html'), 'utf8');
    expect(page).toContain('These rows made the model');
    expect(page.match(/<circle/g)).toHaveLength(20);
  });
});

it('a forecast shows what gains and what does not, at the size that is given', async () => {
  const { stdout } = await tributary(['forecast', PLAN, '--size', 'north=5000', '--nu', '300']);
  expect(stdout).toContain('north (5000), south (900)');
  expect(stdout).toMatch(/ν = 300\nage( +[\d.]+){2} +[3-9]\.\d\d +1\.\d\d\n/);
  expect(stdout).toMatch(/log\(marker\).* 1\.0\d +1\.0\d\n/);
});
