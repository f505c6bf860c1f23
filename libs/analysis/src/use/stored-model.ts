// A result, read back as a model.
import { readFile } from 'node:fs/promises';
import * as z from 'zod';
import { choices, InputError, within } from '#common';
import { parseFormula, type Formula } from '#formula';
import {
  exclusionsSchema,
  MODEL_TRAITS,
  modelSchema,
  penaltySchema,
  predictorSchema,
  tiesSchema,
  type ModelTraits,
  type Predictor,
} from '#protocol';
import { decodeText, fileError } from '#tables';
import { Fitted, type Both } from '../result/fitted.js';

const terms = z.array(z.object({ term: z.string() }));

/** Only what is used here, since later releases add fields. */
const storedSchema = z.object({
  name: z.string(),
  model: modelSchema,
  formula: z.string(),
  ties: tiesSchema.default('breslow'),
  penalty: penaltySchema.optional(),
  n: z.number().optional(),
  rowsDropped: z.number().default(0),
  excluded: exclusionsSchema.optional(),
  sampling: z.object({ weights: z.string().optional(), cluster: z.string().optional() }).optional(),
  coefficients: terms,
  thresholds: terms.default([]),
  competingCoefficients: terms.default([]),
  predictions: z.array(z.object({ time: z.number().optional() })).default([]),
  consortium: z.unknown().optional(),
  predictor: predictorSchema.optional(),
  studies: z.array(
    z.object({
      name: z.string(),
      n: z.unknown(),
      rowsDropped: z.number().default(0),
      predictor: predictorSchema.optional(),
    }),
  ),
});
type Stored = z.infer<typeof storedSchema>;

/** One of a predictor's baselines, with the places of its first log hazard and its first coefficient. */
export interface Hazard {
  from: number;
  times: number[];
  first: number;
  firstSlope: number;
}

export interface StoredModel extends Both {
  result: Stored;
  traits: ModelTraits;
  formula: Formula;
  predictor: Predictor;
  /** The columns of the design. */
  p: number;
  /** Of an ordinal model: the level above each threshold. */
  cuts: string[];
  /** By stratum: the event's hazard, and then that of any competitors. */
  hazards: Map<string, Hazard[]>;
}

const damaged = (fault: string): InputError =>
  new InputError('invalid-result', `${fault}. Give what \`tributary fit PLAN --json\` printed, unchanged.`);

function parseStored(input: unknown): Stored {
  const { format, version, result } = Object(input) as Record<string, unknown>;
  if (format !== 'tributary-result') {
    // A run and a bundle hold their result under this key.
    if (typeof result === 'object' && result) return parseStored(result);
    throw damaged('This is not a Tributary result');
  }
  if (version !== 1) {
    throw new InputError(
      'newer-format',
      `The result has format version ${String(version)}. Upgrade Tributary to read it.`,
    );
  }
  const parsed = storedSchema.safeParse(input);
  if (parsed.success) return parsed.data;
  throw damaged(`The result is damaged at "${parsed.error.issues[0].path.join('.')}", or comes from a later release`);
}

function predictorIn({ consortium, predictor, studies }: Stored, study: string | undefined): Predictor {
  if (!consortium) {
    if (study !== undefined) {
      throw new InputError('misplaced-study', 'This result has one model, that of its internal study. Name no study.');
    }
    if (predictor) return predictor;
    throw new InputError(
      'no-predictor',
      'This result is from a release that kept no coding or baseline with it, so it cannot predict. Run its plan again.',
    );
  }
  const own = studies.filter((one) => one.predictor);
  const chosen = own.find(({ name }) => name === study)?.predictor;
  if (chosen) return chosen;
  const names = own.map(({ name }) => name);
  const remedy =
    own.length > 0
      ? `Name a complete site, with --study. ${choices(study ?? '', names)}`
      : "For a complete site's own risks, list the patients under the plan's `predictions`.";
  throw new InputError(
    'consortium-result',
    `A plan without \`data\` leaves each site its own intercept or baseline hazard, so its result predicts for no site in general. ${remedy}`,
  );
}

function hazardsOf(
  { baselines = [] }: Predictor,
  p: number,
  others: number,
): { hazards: Map<string, Hazard[]>; count: number } {
  const hazards = new Map<string, Hazard[]>();
  let first = p + others;
  for (const { stratum = '', competing, from, times } of baselines) {
    hazards.set(stratum, [...(hazards.get(stratum) ?? []), { from, times, first, firstSlope: competing ? p : 0 }]);
    first += times.length;
  }
  return { hazards, count: first };
}

/** A threshold is named after the levels on its two sides, which may hold a bar themselves. */
function cutsOf({ thresholds }: Stored, { coding }: Predictor): string[] {
  const levels = [...coding.variables, ...coding.factors].flatMap((one) => one.levels ?? []);
  return thresholds.map(({ term }) => {
    const below = levels.find((level) => term.startsWith(`${level}|`) && levels.includes(term.slice(level.length + 1)));
    return term.slice((below?.length ?? term.indexOf('|')) + 1);
  });
}

export function storedModel(input: unknown, study?: string): StoredModel {
  const whole = parseStored(input);
  const predictor = predictorIn(whole, study);
  // The rows behind a site's internal model are its own.
  const site = whole.studies.find(({ name }) => name === study);
  const result = site ? { ...whole, n: Number(site.n), rowsDropped: site.rowsDropped } : whole;
  const formula = parseFormula(result.formula);
  const traits = MODEL_TRAITS[result.model];
  // A consortium's coefficients are the slopes alone.
  const p = result.coefficients.length + Number(study !== undefined && traits.hasIntercept && formula.intercept);
  const { hazards, count } = hazardsOf(
    predictor,
    p,
    study === undefined ? result.thresholds.length + result.competingCoefficients.length : 0,
  );
  const [integrated, internal] = [predictor, predictor.internal].map(({ estimates, covariance }) => {
    if ([estimates, covariance, ...covariance].some(({ length }) => length !== count)) {
      throw damaged(`The result's predictor should have ${count} parameters`);
    }
    return new Fitted([], estimates, covariance);
  });
  return { result, traits, formula, predictor, p, cuts: cutsOf(result, predictor), hazards, internal, integrated };
}

/** A result, or the path of its JSON. */
export type ResultSource = string | object;

export async function loadModel(source: ResultSource, study?: string): Promise<StoredModel> {
  if (typeof source !== 'string') return storedModel(source, study);
  const bytes = await readFile(source).catch((error) => Promise.reject(fileError(source, error)));
  return within(source, () => {
    try {
      return storedModel(JSON.parse(decodeText(bytes)), study);
    } catch (error) {
      throw error instanceof SyntaxError ? damaged('The file is not JSON') : error;
    }
  });
}
