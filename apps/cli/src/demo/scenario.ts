import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PlanInput } from '#protocol';
import type { LocalSite } from '../run/consortium.js';
import { Patients } from './patients.js';

export const INTERNAL = { name: 'marker-cohort', file: 'marker-cohort.csv', rows: 400 };
export const SITE_ROWS = { 'city-hospital': 1200, 'coastal-clinic': 800, 'national-registry': 3000 };
const PLACES = [
  { older: -1, treatment: 0.12 },
  { older: 2, treatment: -0.15 },
  { older: 0, treatment: 0.05 },
];
const VARIABLES = ['years', 'relapse', 'complication', 'age', 'stage', 'treated'];

const variables = { stage: { levels: ['I', 'II', 'III'] } };
const hazardRatios = [{ formula: 'Surv(years, relapse) ~ age + stage + treated' }];

export const RELAPSE: PlanInput = {
  name: 'relapse',
  model: 'cox',
  formula: 'Surv(years, relapse) ~ marker + age + stage + treated',
  data: INTERNAL.name,
  variables,
  ties: 'efron',
  weighting: 'random',
  studies: [
    { name: 'city-hospital', site: 'city-hospital', models: hazardRatios },
    { name: 'coastal-clinic', site: 'coastal-clinic', models: hazardRatios },
    {
      name: 'national-registry',
      site: 'national-registry',
      survival: variables.stage.levels.map((stage) => ({ subgroup: `stage == "${stage}"`, time: 5 })),
    },
  ],
};

export const COMPLICATIONS: PlanInput = {
  name: 'complications',
  model: 'logistic',
  formula: 'complication ~ marker + age + treated',
  weighting: 'random',
  data: INTERNAL.name,
  studies: [
    ...Object.keys(SITE_ROWS).map((site) => ({
      name: site,
      site,
      models: [{ formula: 'complication ~ age + treated' }],
    })),
    {
      name: 'published-trial',
      n: 900,
      models: [{ formula: 'complication ~ treated', estimates: { treated: { ratio: 1.7, ci: [1.25, 2.31] } } }],
    },
  ],
};

/** The coastal clinic is asked about a handful of its youngest patients, and refuses. */
export const TOO_NARROW: PlanInput = {
  ...RELAPSE,
  name: 'relapse-in-the-young',
  studies: [
    { name: 'city-hospital', site: 'city-hospital', models: hazardRatios },
    {
      name: 'coastal-clinic',
      site: 'coastal-clinic',
      baseline: 'shared',
      survival: [{ subgroup: 'age < 38', time: 2 }],
    },
  ],
};

export interface Scenario {
  dataFolder: string;
  sites: LocalSite[];
  /** Adds to each site this share of the patients that it began with. */
  grow(share: number): void;
}

export function createScenario(folder: string): Scenario {
  const dataFolder = join(folder, 'internal');
  mkdirSync(dataFolder);
  writeFileSync(join(dataFolder, INTERNAL.file), new Patients(20, true).grow(INTERNAL.rows));
  const sites = Object.entries(SITE_ROWS).map(([name, rows], index) => {
    return { name, rows, data: join(folder, `${name}.csv`), patients: new Patients(21 + index, false, PLACES[index]) };
  });
  function grow(share: number): void {
    for (const { rows, data, patients } of sites) {
      // An agent may be reading: it must see the old file or the new one.
      writeFileSync(`${data}.new`, patients.grow(Math.round(share * rows)));
      renameSync(`${data}.new`, data);
    }
  }
  grow(1);
  const policy = { variables: VARIABLES, publishDictionary: true };
  return { dataFolder, sites: sites.map(({ name, data }) => ({ name, policy: { data, ...policy } })), grow };
}
