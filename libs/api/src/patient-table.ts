// A plan is stored, shown to every reader and put in bundles, so its `predictions` must be profiles, never patients.
import type { Plan } from '#protocol';

type Predictions = NonNullable<Plan['predictions']>;

/** More than anyone writes out by hand, unless they form a grid. */
const MOST_PROFILES = 30;

export const PATIENT_TABLE = `The plan's \`predictions\` look like a table of patients, and a coordinator stores a plan and puts it in every bundle. Keep to ${MOST_PROFILES} made-up profiles, or a full grid of evenly spaced values. Predict for real patients on your own machine, with "tributary predict".`;

/** The R package's `predict` once submitted the rows of `newdata` under these names, however few they were. */
export function isFromPredictCall({ name, predictions = [] }: Plan): boolean {
  return name.endsWith(' predictions') && predictions.some((prediction) => /^row \d+$/.test(prediction.name));
}

function isAxis(values: unknown[]): boolean {
  if (values.length <= MOST_PROFILES) return true;
  const sorted = values.map(Number).sort((a, b) => a - b);
  const step = (sorted[sorted.length - 1] - sorted[0]) / (sorted.length - 1);
  // Wide enough for steps that were rounded.
  return sorted.every((value, k) => Math.abs(value - sorted[0] - k * step) <= step / 10);
}

/** Patients repeat, and fill no grid. Profiles are each asked once at each time. */
function areProfiles(predictions: Predictions): boolean {
  const variables = [...new Set(predictions.flatMap(({ values }) => Object.keys(values)))];
  const profiles = predictions.map(({ values }) => JSON.stringify(variables.map((variable) => values[variable])));
  const times = [...new Set(predictions.map(({ time }) => time))];
  const distinct = new Set(profiles).size;
  const asked = new Set(predictions.map(({ time }, k) => `${time} ${profiles[k]}`)).size;
  if (asked < predictions.length || asked !== distinct * times.length || !isAxis(times)) return false;
  if (distinct <= MOST_PROFILES) return true;
  const axes = variables.map((variable) => [...new Set(predictions.map(({ values }) => values[variable]))]);
  return axes.every(isAxis) && axes.reduce((cells, axis) => cells * axis.length, 1) === distinct;
}

export function holdsPatients(plan: Plan): boolean {
  const { predictions = [] } = plan;
  return isFromPredictCall(plan) || (predictions.length > MOST_PROFILES && !areProfiles(predictions));
}
