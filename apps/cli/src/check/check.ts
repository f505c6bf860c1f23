import { existsSync } from 'node:fs';
import { checkPlan, loadPlan, type CheckReport } from '#analysis';
import type { Plan } from '#protocol';
import { checkText } from './check-text.js';
import { terminalProgress } from '../progress.js';
import type { RemoteOptions } from '../remote/options.js';
import { plainText } from '../terminal.js';

type Options = RemoteOptions & { dataset?: string; urlGiven?: boolean };

async function checkHere(loading: Promise<Plan>): Promise<CheckReport> {
  const onProgress = terminalProgress();
  return checkPlan(loading, onProgress).finally(onProgress.clear);
}

/** The internal data are checked here if their file is at hand, and otherwise by name at the coordinator. */
async function checkBothPlaces(path: string, plan: Plan, options: Options): Promise<CheckReport> {
  const { checkAtCoordinator } = await import('../remote/plans.js');
  const { problems, unchecked } = await checkAtCoordinator(path, options);
  const isHere = options.dataset === undefined && typeof plan.data === 'string' && existsSync(plan.data);
  const report: Omit<CheckReport, 'ok'> = isHere
    ? await checkHere(Promise.resolve(plan))
    : { plan, studies: [], problems: [], warnings: [] };
  const isToldHere = ({ code, variable }: CheckReport['problems'][number]): boolean =>
    isHere &&
    (code === 'unknown-dataset' || report.problems.some((own) => own.code === code && own.variable === variable));
  const all = [...report.problems, ...problems.filter((problem) => !isToldHere(problem))];
  const warnings = unchecked.map((site) => ({
    code: 'no-dictionary',
    message: `The site "${site}" publishes no dictionary, so its variables were not checked.`,
  }));
  const { name, model, formula, subset } = plan;
  return {
    ...report,
    plan: { name, model, formula, subset },
    ok: all.length === 0,
    problems: all,
    warnings: [...report.warnings, ...warnings],
  };
}

export async function checkPlanFile(path: string, options: Options): Promise<void> {
  const { json, token, urlGiven, dataset } = options;
  const loading = loadPlan(path);
  const plan = await loading.catch(() => undefined);
  const isRemote =
    plan && (urlGiven || dataset !== undefined || (token && plan.studies.some(({ site }) => site !== undefined)));
  const report = isRemote ? await checkBothPlaces(path, plan, options) : await checkHere(loading);
  process.stdout.write(json ? `${JSON.stringify(report, null, 2)}\n` : checkText(report));
  for (const { message } of report.warnings) console.error(`Warning: ${plainText(message)}`);
  for (const { message } of report.problems) console.error(`Error: ${plainText(message)}`);
  if (!report.ok) process.exitCode = 2;
}
