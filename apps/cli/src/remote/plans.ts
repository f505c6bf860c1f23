import { dirname, resolve } from 'node:path';
import { stringify } from 'yaml';
import { inlineSummaries, readPlanFile } from '#analysis';
import { holdsPatients, PATIENT_TABLE, type Client, type PlanVersionView } from '#api';
import { InputError } from '#common';
import type { Plan } from '#protocol';
import { plainText } from '../terminal.js';
import { confirmed } from './confirm.js';
import { connect, named } from './connect.js';
import type { RemoteOptions } from './options.js';
import { print, table, when } from './print.js';

/** Summary files are read in here, since the coordinator reads no file that a plan names. */
async function readPlan(path: string, dataset?: string): Promise<Plan> {
  const plan = await readPlanFile(path);
  if (dataset !== undefined) plan.data = dataset;
  if ([plan, ...plan.studies].some(({ data }) => typeof data === 'object')) {
    throw new InputError(
      'rows-in-plan',
      `${path} holds rows, which must not leave this machine. Name a data set or a site.`,
    );
  }
  if (holdsPatients(plan)) throw new InputError('patients-in-plan', PATIENT_TABLE);
  for (const study of plan.studies) {
    if (typeof study.summary === 'string') study.summary = resolve(dirname(path), study.summary);
  }
  return inlineSummaries(plan);
}

function planTable(plans: PlanVersionView[]): string {
  return table(
    plans,
    {
      Plan: ({ name }) => name,
      Version: ({ version }) => version,
      Model: ({ model }) => model,
      Data: ({ dataset }) => dataset,
      Sites: ({ sites }) => sites.length,
      Submitted: ({ submittedAt }) => when(submittedAt),
      By: ({ submittedBy }) => submittedBy,
      Hash: ({ hash }) => hash.slice(0, 12),
      Note: (plan) => (plan.erasedAt ? 'erased' : plan.holdsPatients ? 'HOLDS PATIENTS' : ''),
    },
    'No plans yet. Submit one with "tributary plans submit PLAN".',
  );
}

export async function submit(path: string, options: RemoteOptions & { dataset?: string }): Promise<void> {
  const plan = await connect(options).submitPlan({ plan: await readPlan(path, options.dataset) });
  print(options, plan, () => `The plan "${plan.name}" is at version ${plan.version}.`);
}

/** What the coordinator finds wrong with a plan, from its data sets and its sites' dictionaries. */
export async function checkAtCoordinator(
  path: string,
  options: RemoteOptions & { dataset?: string },
): ReturnType<Client['checkPlan']> {
  return connect(options).checkPlan({ plan: await readPlan(path, options.dataset) });
}

export async function list(name: string | undefined, options: RemoteOptions): Promise<void> {
  const client = connect(options);
  const latest = await client.listPlans();
  const plans = name === undefined ? latest : await client.listPlanVersions(named(latest, name, 'plan').id);
  print(options, plans, () => planTable(plans));
}

export async function show(name: string, options: RemoteOptions & { planVersion?: number }): Promise<void> {
  const client = connect(options);
  const { id, version } = named(await client.listPlans(), name, 'plan');
  const detail = await client.getPlanVersion(id, options.planVersion ?? version);
  print(options, detail, () => stringify(detail.plan).trimEnd());
}

export async function erase(
  name: string,
  options: RemoteOptions & { reason: string; planVersion?: number; yes?: boolean },
): Promise<void> {
  const client = connect(options);
  const { reason, planVersion: version } = options;
  const { id } = named(await client.listPlans(), name, 'plan');
  const what = `${version === undefined ? 'every version' : `version ${version}`} of "${plainText(name)}"`;
  if (!options.yes && !(await confirmed(`Erase ${what}, with its results? It cannot be undone.`))) {
    throw new InputError('not-confirmed', `Nothing was erased. To erase ${what} for good, add --yes.`);
  }
  const erasure = await client.erasePlan(id, { version, reason });
  const { versions, results, cancelledRuns, pausedSchedules } = erasure;
  print(options, erasure, () =>
    [
      versions.length > 0
        ? `Versions erased: ${versions.join(', ')}. Results erased: ${results}.`
        : 'It was already erased.',
      ...cancelledRuns.map((run) => `Run ${run} is cancelled.`),
      ...pausedSchedules.map((schedule) => `Schedule ${schedule} is paused.`),
      'Bundles and reports that were downloaded, and backups of the database, still hold the content: delete them too.',
      'PostgreSQL keeps the old rows on disk until its owner runs: VACUUM FULL plan_versions, requests, exchanges, results;',
    ].join('\n'),
  );
}
