import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { ROOT, scratchFolder, tributary } from '../support/cli.js';

const [, ...ROWS] = readFileSync(join(ROOT, 'examples/data/internal.csv'), 'utf8').trim().split('\n');

/** Age, sex, stage and relapse, under other names, and after the row names that R writes. */
function folderWith(header, recode = (cells) => cells) {
  const cwd = scratchFolder();
  const rows = ROWS.map((row, k) => [k + 1, ...recode(row.split(',').filter((_, j) => j < 3 || j === 5))].join());
  writeFileSync(join(cwd, 'my data.csv'), [`"",${header}`, ...rows].join('\n'));
  return { cwd };
}

describe('tributary init', () => {
  it('writes a plan that runs from its own folder, whatever the names, and replaces no file', async () => {
    const place = folderWith('"age: #1",no,"a, [b]",relapse');
    mkdirSync(join(place.cwd, 'plans'));
    const init = () => tributary(['init', 'my data.csv', '--out', 'plans/a.yaml'], place);
    expect((await init()).status).toBe(0);
    const { model, coefficients } = JSON.parse((await tributary(['fit', 'plans/a.yaml', '--json'], place)).stdout);
    expect(model).toBe('logistic');
    expect(coefficients.slice(1).map(({ term }) => term)).toEqual(['`age: #1`', 'noM', '`a, [b]`II', '`a, [b]`III']);
    expect(await init()).toMatchObject({ status: 2, stderr: expect.stringContaining('exists') });
  });

  it("drafts a plan with no central rows from the sites' files, or from none", async () => {
    const place = { cwd: scratchFolder() };
    const files = ['north', 'internal', 'south'].map((name) => join(ROOT, `examples/data/${name}.csv`));
    const draft = await tributary(['init', ...files, '--outcome', 'relapse', '--out', 'plan.yaml'], place);
    expect(draft.status).toBe(0);
    const { consortium, studies } = JSON.parse((await tributary(['fit', 'plan.yaml', '--json'], place)).stdout);
    expect(consortium.complete).toEqual(['internal']);
    expect(studies.map(({ name }) => name)).toEqual(['north', 'internal', 'south']);
    await tributary(['init', '--model', 'cox', '--out', 'blank.yaml'], place);
    expect(await tributary(['check', 'blank.yaml'], place)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Study "north", complete'),
    });
  });

  it('takes an outcome, and does not guess which of two codes is the event', async () => {
    const place = folderWith('age,sex,stage,fate', (cells) => cells.with(3, Number(cells[3]) + 1));
    const draft = async (outcome) => tributary(['init', 'my data.csv', '--outcome', outcome], place);
    expect(parse((await draft('age')).stdout)).toMatchObject({ model: 'linear', formula: 'age ~ sex + stage + fate' });
    const { stdout } = await draft('Surv(age, fate)');
    expect(parse(stdout)).toMatchObject({
      model: 'cox',
      variables: expect.not.objectContaining({ fate: expect.anything() }),
    });
    expect(stdout).toContain('# fate: { event: "2" }');
    expect((await draft('agee')).stderr).toMatch(/Did you mean "age"/);
  });
});
