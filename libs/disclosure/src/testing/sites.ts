import { readStudyRows } from '#analysis';
import { RefusalError } from '#common';
import { parsePlan } from '#protocol';
import { policyWith, prepareSummary } from '../index.js';

/** Spread evenly over (0, 1), differently for each `salt`, with no ties. */
export const noise = (row, salt) => ((row + 1) ** 2 * Math.sqrt([2, 3, 5, 7, 11, 13][salt])) % 1;

/** Unremarkable patients, each the same whatever the size of the site. `extra` adds or replaces columns. */
export function patients(n, extra = {}) {
  const columns = {
    id: (row) => row + 1,
    y: (row) => noise(row, 0),
    x: (row) => noise(row, 1),
    z: (row) => noise(row, 2),
    sex: (row) => (noise(row, 3) < 0.5 ? 'F' : 'M'),
    sick: (row) => Number(noise(row, 4) < 0.5),
    time: (row) => row + 1,
    status: () => 1,
    ...extra,
  };
  return Object.fromEntries(
    Object.entries(columns).map(([name, value]) => [name, Array.from({ length: n }, (_, row) => value(row))]),
  );
}

export const regress = (...formulas) => ({ models: formulas.map((formula) => ({ formula })) });
export const survive = (...rows) => ({
  model: 'cox',
  outcome: 'Surv(time, status)',
  baseline: 'shared',
  survival: rows.map(([subgroup, time]) => ({ subgroup, time })),
});

export async function prepare(
  data,
  { model = 'linear', outcome = 'y', variables = {}, describe = undefined, penalty = undefined, ...study },
  policy = {},
  release?,
) {
  const studies = [{ name: 'site', site: 'site', ...study }];
  const plan = parsePlan({
    model,
    formula: `${outcome} ~ x`,
    data: 'internal.csv',
    variables,
    describe,
    penalty,
    studies,
  });
  const rows = await readStudyRows(plan, 'site', data, { person: policy.person });
  return prepareSummary(rows, policyWith({ data: 'site.csv', variables: Object.keys(data), ...policy }), release);
}

export const secretOf = (seed) => Buffer.from(String(seed).padEnd(32, '.'));

/** The summary of a site that blurs. */
export const blurred = async (data, study, seed = 1, policy = {}) =>
  (await prepare(data, study, policy, { secret: secretOf(seed) })).summary;

export const pick = (data, rows) =>
  Object.fromEntries(Object.entries(data).map(([name, all]) => [name, rows.map((row) => all[row])]));

/** The name of the rule that refuses, or what the work returns. */
export function orRule(work) {
  return work.catch((error) => (error instanceof RefusalError ? error.code : Promise.reject(error)));
}

export const verdict = (data, study, policy?) => orRule(prepare(data, study, policy).then(() => 'released'));
