import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder, tributary } from '../support/cli.js';

const EXAMPLES = join(ROOT, 'examples');

function editedExample(from, to) {
  const folder = scratchFolder();
  cpSync(EXAMPLES, folder, { recursive: true });
  const plan = join(folder, 'logistic.yaml');
  writeFileSync(plan, readFileSync(plan, 'utf8').replace(from, to));
  return plan;
}

describe('tributary fit', () => {
  it.each(readdirSync(EXAMPLES).filter((name) => name.endsWith('.yaml')))(
    'runs examples/%s with no warning',
    async (name) => {
      const { status, stdout, stderr } = await tributary(['fit', join(EXAMPLES, name)]);
      expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
      expect(stdout).toMatch(/Internal +SE +Integrated +SE/);
    },
  );

  it('prints the same numbers as a table and as JSON', async () => {
    const plan = join(EXAMPLES, 'logistic.yaml');
    const { internal, estimate, se, lower, upper } = JSON.parse((await tributary(['fit', plan, '--json'])).stdout)
      .coefficients[2];
    const rows = (await tributary(['fit', plan])).stdout.split('\n').filter((line) => line.startsWith('sexM'));
    const [link, ratios] = rows.map((row) => row.match(/-?\d+\.\d+/g).map(Number));
    [internal.estimate, internal.se, estimate, se].forEach((value, j) => expect(link[j]).toBeCloseTo(value, 3));
    [estimate, lower, upper].forEach((value, j) => expect(ratios[3 + j]).toBeCloseTo(Math.exp(value), 2));
  });

  it.each([
    ['age + sex + stage + log', 'agee + sex + stage + log', /"agee".*Did you mean "age"/],
    ['variables:', 'varaibles:', /(?=.*line 6)(?=.*varaibles)/s],
    ['log(marker)', 'log(admissions)', /log\(admissions\)/],
    ['[I, II, III]', '[I, II]', /III/],
    ['data/north.csv', 'data/nowhere.csv', /nowhere\.csv/],
    ['log(marker)', 'I(2 * age)', /collinear/],
  ])('exits 2 with no stack trace when %s becomes %s', async (from, to, message) => {
    const { status, stdout, stderr } = await tributary(['fit', editedExample(from, to)]);
    expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  });

  it('loads no server code', async () => {
    const { status, stderr } = await tributary(['fit', join(EXAMPLES, 'cox.yaml')], {
      env: { ...process.env, NODE_DEBUG: 'esm,module' },
    });
    expect(status).toBe(0);
    expect(stderr).toMatch(/node_modules\/canonicalize\//);
    expect(
      stderr.match(/node_modules\/(@nestjs|bullmq|typeorm|ioredis|pg|fastify|piscina)\/|apps\/coordinator/)?.[0],
    ).toBeUndefined();
  });
});

// Real data that cannot be shipped, with results from another implementation. They are used where they are at hand.
const CASES = join(ROOT, '../shared/cases');

function expectAgreement(actual, expected, scale = 0) {
  if (typeof expected === 'number') {
    expect(Math.abs(actual - expected)).toBeLessThanOrEqual(1e-5 * Math.max(Math.abs(expected), scale));
  } else if (typeof expected === 'object') {
    for (const key of Object.keys(expected)) expectAgreement(actual[key], expected[key], expected.se);
  } else {
    expect(actual).toBe(expected);
  }
}

it('agrees with the reference results on real data', async (context) => {
  if (!existsSync(CASES)) context.skip('the reference cases are not beside this checkout');
  const plans = readdirSync(CASES).filter((name) => name.endsWith('.yaml'));
  expect(plans).not.toEqual([]);
  for (const name of plans) {
    const { stdout } = await tributary(['fit', join(CASES, name), '--json']);
    expectAgreement(
      JSON.parse(stdout),
      JSON.parse(readFileSync(join(CASES, name.replace(/yaml$/, 'expected.json')), 'utf8')),
    );
  }
});
