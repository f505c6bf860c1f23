import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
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

  describe('with a folder', () => {
    function site() {
      const { cwd, summarize } = study();
      const release = async (count, folder = 'kept', ...flags) => {
        writeFileSync(join(cwd, 'north.csv'), siteRows(2, count));
        const { status, stdout, stderr } = await summarize('--folder', folder, ...flags);
        expect(status, stderr).toBe(0);
        return { stdout, stderr, summary: JSON.parse(stdout) };
      };
      return { cwd, release, steward: (...args) => tributary(['site', ...args, '--folder', 'kept'], { cwd }) };
    }

    it('blurs, and a copy restored from a backup tells nothing that the folder would not', async () => {
      const { cwd, release, steward } = site();
      const first = await release(400);
      cpSync(join(cwd, 'kept'), join(cwd, 'restored'), { recursive: true });
      const grown = await release(401);
      expect(grown.summary).toMatchObject({ n: 400, blur: 3 });
      expect(grown.stdout).not.toBe(first.stdout);
      expect((await release(401, 'restored')).stdout).toBe(grown.stdout);
      const exact = await release(401, 'kept', '--override', 'differencing', '--reason', 'The final lock');
      expect(exact.summary).toMatchObject({ n: 401, override: { rule: 'blur' } });
      expect(exact.summary.estimates).not.toEqual(grown.summary.estimates);
      expect((await steward('log')).stdout.match(/(?<=Z {2})\w+/g).join()).toBe(
        'released,released,overridden,released',
      );
    });

    it('warns of a file that has shrunk, there and in the result, until the steward accepts it', async () => {
      const { cwd, release, steward } = site();
      await release(1501);
      expect((await release(1480)).summary.shrunk).toBeUndefined();
      await release(600);
      const { stdout, stderr, summary } = await release(610);
      expect(stderr).toMatch(/Warning: The data file has about 610 rows, and once had about 1500/);
      expect(summary.shrunk).toEqual({ from: 1500, to: 610 });
      writeFileSync(join(cwd, 'north.json'), stdout);
      const plan = writePlan(cwd, { studies: [{ name: 'north', summary: 'north.json', models: MODELS }] });
      expect((await json(['fit', plan])).warnings).toContainEqual(expect.objectContaining({ code: 'data-shrunk' }));
      await steward('accept-size');
      expect((await release(610)).summary.shrunk).toBeUndefined();
    });

    it("offers to remove the old record of releases, and leaves the steward's own files", async () => {
      const { cwd, release, steward } = site();
      const releases = join(cwd, 'kept', 'releases');
      mkdirSync(releases, { recursive: true });
      for (const name of ['00000001.json', `${'a'.repeat(64)}.rows`, 'north.json'])
        writeFileSync(join(releases, name), '');
      expect((await release(400)).stderr).toMatch(/digests of patients' values.*site remove-releases/);
      expect((await steward('remove-releases')).stderr).toMatch(/Deleted 2 files/);
      expect(readdirSync(releases)).toEqual(['north.json']);
      expect((await release(400)).stderr).not.toMatch(/remove-releases/);
    });
  });
});
