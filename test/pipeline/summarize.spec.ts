import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchFolder, tributary } from '../support/cli.js';
import { json, MODELS, siteRows, writePlan, writeStudy } from './support.js';

const failure = (status, message) => ({ status, stdout: '', stderr: expect.stringMatching(message) });

function study() {
  const cwd = scratchFolder();
  const plan = writeStudy(cwd);
  const summarize = (...flags) =>
    tributary(['summarize', plan, '--study', 'north', '--data', 'north.csv', ...flags], { cwd });
  return { cwd, plan, summarize };
}

describe('tributary summarize', () => {
  it('makes a summary that stands in for the rows, but not under other terms or levels', async () => {
    const { cwd, plan, summarize } = study();
    const expected = await json(['fit', plan]);
    writeFileSync(join(cwd, 'north.json'), (await summarize()).stdout);
    const byFile = (models, changes = {}) =>
      writePlan(cwd, { studies: [{ name: 'north', summary: 'north.json', models }], ...changes });
    expect(await json(['fit', byFile(MODELS)])).toEqual(expected);

    expect(await tributary(['fit', byFile([{ ...MODELS[0], terms: ['age'] }])])).toMatchObject(
      failure(2, /other terms/),
    );
    byFile(MODELS, { variables: { stage: { levels: ['III', 'II', 'I'] } } });
    expect(await tributary(['run', plan], { cwd })).toMatchObject(failure(2, /other levels or coding of stage/));
  });

  it("exits 1 and names the rule, under the default policy or the steward's", async () => {
    const { cwd, summarize } = study();
    writeFileSync(join(cwd, 'policy.yaml'), 'variables: [complication, age, treated]');
    expect(await summarize('--policy', 'policy.yaml')).toMatchObject(failure(1, /"variable-not-allowed": "stage"/));
    let kept = 0;
    writeFileSync(
      join(cwd, 'north.csv'),
      siteRows(2, 400).replace(/,III,/g, (cell) => (kept++ < 4 ? cell : ',II,')),
    );
    expect(await summarize()).toMatchObject(failure(1, /"small-cell": a level of "stage" has only 4 rows/));
  });

  it('names a file that it cannot write, with no stack trace', async () => {
    const cwd = scratchFolder();
    mkdirSync(join(cwd, 'releases', 'log.jsonl'), { recursive: true });
    const args = ['summarize', writeStudy(cwd), '--study', 'north', '--data', 'north.csv', '--folder', 'releases'];
    const stderr = expect.stringMatching(/^Error: .*log\.jsonl.*\n$/);
    expect(await tributary(args, { cwd })).toMatchObject({ status: 1, stdout: '', stderr });
  });

  it('remembers its releases in a folder', async () => {
    const { cwd, summarize } = study();
    const withRows = (count) => (
      writeFileSync(join(cwd, 'north.csv'), siteRows(2, count)),
      summarize('--folder', 'kept')
    );
    expect((await withRows(400)).status).toBe(0);
    expect(JSON.parse((await withRows(404)).stdout)).toMatchObject({ n: 400, heldBack: { atMost: 10 } });
    expect(JSON.parse((await withRows(500)).stdout).n).toBe(500);
    const log = await tributary(['site', 'log', '--folder', 'kept'], { cwd });
    expect(log.stdout.match(/(?<=Z {2})\w+/g)).toEqual(['released', 'released', 'released']);
  });
});
