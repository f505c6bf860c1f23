import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit } from '#analysis';
import { ROOT } from '../../support/cli.js';

export const VARIABLES = ['relapse', 'age', 'sex', 'stage'];

export const exampleData = (name) => join(ROOT, 'examples/data', `${name}.csv`);

/** Writes the header of an example file and the rows from `start` up to `end`. */
export function writeRows(path, name, start = 0, end = Infinity) {
  const [header, ...rows] = readFileSync(exampleData(name), 'utf8').trimEnd().split('\n');
  writeFileSync(path, `${[header, ...rows.slice(start, end)].join('\n')}\n`);
  return path;
}

/** A plan for a coordinator, with one study at each of these sites. */
export function planFor(sites, changes = {}) {
  return {
    name: 'relapse',
    model: 'logistic',
    formula: 'relapse ~ age + sex + stage + log(marker)',
    data: 'cohort',
    studies: sites.map((site) => ({ name: site, site, models: [{ formula: 'relapse ~ age + sex + stage' }] })),
    ...changes,
  };
}

/** The same plan as `tributary fit` takes it, with the files in place of the sites. */
export function localPlan(sites, internal = exampleData('internal')) {
  const plan = planFor(sites.map(({ name }) => name));
  return {
    ...plan,
    data: internal,
    studies: plan.studies.map(({ site, ...study }, i) => ({ ...study, data: sites[i].data })),
  };
}

export const fitLocally = (sites, internal?) => fit(localPlan(sites, internal));
