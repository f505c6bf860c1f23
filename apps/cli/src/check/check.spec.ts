import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder, tributary } from '../../../../test/support/cli.js';

const ROWS = 'time,dead,Age,sex,one\n5,2,61,F,1\n3,1,47,m,1\n8,2,NA,M,1\n9,2,70,M,1\n2,2,55,F,1\n';
const HEAD = 'model: cox\ndata: in.csv\nvariables: { dead: { event: 2 }, sex: { levels: [F, M] } }\n';

async function check(plan, files, ...flags) {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries({ 'plan.yaml': plan, ...files })) writeFileSync(join(cwd, name), text);
  return tributary(['check', 'plan.yaml', ...flags], { cwd });
}

describe('tributary check', () => {
  it('shows how each column was read and what each study is asked', async () => {
    const plan = `${HEAD}formula: Surv(time, dead) ~ age + sex
studies: [{ name: "a\\e[2J", site: oslo, models: [{ formula: "Surv(time, dead) ~ sex" }], means: [age] }]`;
    const { status, stdout } = await check(plan, { 'in.csv': `Export\n${ROWS.replaceAll(',', ';')}` });
    expect(status).toBe(0);
    for (const line of [
      '(separated by semicolons, header on line 2)',
      '4 complete rows, 1 dropped',
      'age     number   1 (20%)  47 to 70; headed "Age"',
      'dead    event          0  no event (1), 2 (3)',
      'sex     factor         0  F (2), M (2); read "m" as "M"',
      'Study "a\\x1b[2J", asked through a coordinator',
      'Surv(time, dead) ~ sex: sexM',
      'Means: age',
    ]) {
      expect(stdout).toContain(line);
    }
  });

  it('gives the problems of the plan and of every file at once', async () => {
    const plan = `${HEAD}formula: Surv(time, dead) ~ age + one
studies:
  - { name: a, data: a.csv, models: [{ formula: "Surv(time, dead) ~ age", terms: [agee] }] }
  - { name: b, data: in.csv, survival: [{ subgroup: age > 99, time: 4 }, { time: 50 }] }
  - { name: c, n: 100, models: [{ formula: "Surv(time, dead) ~ pspline(age)" }] }
  - { name: d, summary: none.json, models: [{ formula: "Surv(time, dead) ~ sex" }] }
  - { name: e, n: 100, baseline: shared, survival: [{ time: 1, estimate: 0.9 }] }`;
    const { status, stdout, stderr } = await check(
      plan,
      { 'in.csv': ROWS, 'a.csv': ROWS.replace('61', '<5') },
      '--json',
    );
    const { ok, problems } = JSON.parse(stdout);
    expect([status, ok]).toEqual([2, false]);
    expect([...new Set(problems.map(({ code }) => code))]).toEqual([
      'unsupported-syntax',
      'constant-column',
      'unknown-term',
      'not-a-number',
      'empty-subgroup',
      'time-past-follow-up',
      'survival-out-of-range',
      'unreadable-file',
      'time-before-first-event',
    ]);
    expect(stderr).toMatch(/Study "a": .*a\.csv, row 1 \(line 2\)/);
  });

  it("still reads a site's file when the internal one fails", async () => {
    const plan = `${HEAD}formula: Surv(time, dead) ~ age + sex
studies: [{ name: a, data: a.csv, models: [{ formula: "Surv(time, dead) ~ age" }] }]`;
    const { stdout } = await check(plan, { 'a.csv': ROWS.replace('sex', 'x').replace('5,', '-5,') }, '--json');
    expect(JSON.parse(stdout).problems.map(({ code }) => code)).toEqual(['unreadable-file', 'negative-time']);
  });

  it('reports a misspelt key as JSON too', async () => {
    const { status, stdout } = await check(`${HEAD}formla: y ~ x`, {}, '--json');
    expect([status, JSON.parse(stdout).problems]).toMatchObject([2, [{ code: 'unknown-key' }]]);
  });

  it('passes an example plan', async () => {
    expect(await tributary(['check', join(ROOT, 'examples/cox.yaml')])).toMatchObject({ status: 0, stderr: '' });
  });
});
