import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PlanInput } from '#protocol';
import type { LocalSite } from '../run/consortium.js';
import { Patients, SHARED_VARIABLES } from './patients.js';

export const INTERNAL = { name: 'marker-cohort', file: 'marker-cohort.csv', rows: 400 };
export const SITE_ROWS = { 'city-hospital': 1200, 'coastal-clinic': 800, 'national-registry': 3000 };
const PLACES = [
  { older: -1, treatment: 0.12 },
  { older: 2, treatment: -0.15 },
  { older: 0, treatment: 0.05 },
];
/** They record frailty, which the registry does not. */
const HOSPITALS = ['city-hospital', 'coastal-clinic'];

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

/** No central rows: the hospitals have every variable, and the registry adds what it can. */
export const FRAILTY: PlanInput = {
  name: 'frailty',
  model: 'logistic',
  formula: 'complication ~ frail + age + treated',
  predictions: [
    { name: 'Frail, 75, treated', values: { frail: 1, age: 75, treated: 1 } },
    { name: 'Not frail, 55, untreated', values: { frail: 0, age: 55, treated: 0 } },
  ],
  studies: [
    ...HOSPITALS.map((site) => ({ name: site, site })),
    { name: 'national-registry', site: 'national-registry', models: [{ formula: 'complication ~ age + treated' }] },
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
  writeFileSync(join(dataFolder, INTERNAL.file), new Patients(20, 'marker').grow(INTERNAL.rows));
  const sites = Object.entries(SITE_ROWS).map(([name, rows], index) => {
    const extra = HOSPITALS.includes(name) ? 'frail' : undefined;
    const data = join(folder, `${name}.csv`);
    const policy = { data, variables: [...SHARED_VARIABLES, ...(extra ? [extra] : [])], publishDictionary: true };
    return { name, rows, data, policy, patients: new Patients(21 + index, extra, PLACES[index]) };
  });
  function grow(share: number): void {
    for (const { rows, data, patients } of sites) {
      // An agent may be reading: it must see the old file or the new one.
      writeFileSync(`${data}.new`, patients.grow(Math.round(share * rows)));
      renameSync(`${data}.new`, data);
    }
  }
  grow(1);
  return { dataFolder, sites: sites.map(({ name, policy }) => ({ name, policy, isGenerated: true })), grow };
}
