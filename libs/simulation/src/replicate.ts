import { analyse as analysePlan, forecast, type Forecast } from '#analysis';
import { InputError, RefusalError } from '#common';
import { Random, Z_95 } from '#estimation';
import { parsePlan, type Result } from '#protocol';
import type { Experiment, Parameter, Setting } from './design.js';

export interface Observation {
  estimate: number;
  se: number;
  covered: boolean;
  internal?: number;
  forecast?: number;
}

/** What one setting gave in one replication: an observation of each parameter, or the code of a refusal. */
export type Outcome = { observations: Observation[]; rejected: boolean } | { failure: string };

/** Where each replication has its own truth, estimates are moved by as much as that is from the parameter's. */
function observe(
  result: Result,
  { name, source, truth, isAverage, site }: Parameter,
  drawn?: Record<string, number>,
): Observation {
  const derived =
    'prediction' in source
      ? result.predictions?.[source.prediction]
      : 'effect' in source && result.effects?.find((effect) => effect.name === source.effect);
  if (derived) {
    const { estimate, lower, upper, internal } = derived;
    return {
      estimate,
      se: (upper - lower) / (2 * Z_95),
      covered: lower <= truth && truth <= upper,
      internal: internal.estimate,
    };
  }
  const coefficients = site === undefined ? result.coefficients : result.studies[site].own;
  const coefficient = 'term' in source ? coefficients?.find(({ term }) => term === source.term) : undefined;
  const found = 'study' in source ? result.studies[source.study].baseline : coefficient;
  if (!found) throw new Error(`The result has no estimate of ${name}.`);
  const { estimate, se, lower, upper } = found;
  const own = drawn && !isAverage && 'term' in source ? drawn[source.term] : truth;
  return {
    estimate: estimate - (own - truth),
    se,
    covered: lower <= own && own <= upper,
    internal: coefficient?.internal && coefficient.internal.estimate - (own - truth),
  };
}

/** A sample can be one that the estimator must refuse. Any other error is a bug, and ends the run. */
function refusal(error: unknown): Outcome {
  if (error instanceof InputError || error instanceof RefusalError) return { failure: error.code };
  throw error;
}

function gainOf({ source }: Parameter, { terms, effects }: Forecast): number | undefined {
  const gains =
    'effect' in source
      ? effects?.find(({ name }) => name === source.effect)
      : terms.find(({ term }) => 'term' in source && term === source.term);
  return gains && (gains.differing[0] ?? gains.fixed).gain;
}

async function analyse(setting: Setting<unknown>, data: unknown): Promise<Outcome> {
  const plan = { sensitivity: false, ...setting.plan(data) };
  const { result } = await analysePlan(parsePlan(plan), { summarize: setting.summarize });
  const expected = setting.forecast && (await forecast(plan, { nu: setting.forecast.nu ? [setting.forecast.nu] : [] }));
  return {
    observations: setting.parameters.map((parameter) => ({
      ...observe(result, parameter, setting.truth?.(data)),
      ...(expected && { forecast: gainOf(parameter, expected) }),
    })),
    rejected: result.compatibility.p < 0.05,
  };
}

/** One replication of an experiment: an outcome for each of its settings. */
export async function replicate(experiment: Experiment, seed: number, replication: number): Promise<Outcome[]> {
  try {
    const data = await experiment.draw(new Random(seed, experiment.name, replication));
    const outcomes: Outcome[] = [];
    for (const setting of experiment.settings) outcomes.push(await analyse(setting, data).catch(refusal));
    return outcomes;
  } catch (error) {
    return experiment.settings.map(() => refusal(error));
  }
}
