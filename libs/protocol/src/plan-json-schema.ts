import * as z from 'zod';
import { planSchema } from './plan.js';

/** What an editor shows for each key. */
const DESCRIPTIONS: Record<string, string> = {
  model: 'The kind of regression.',
  formula: "A formula in R's notation.",
  data: 'A CSV, xlsx, Parquet, Stata, SPSS or SAS transport file, relative to the plan.',
  read: 'Settings for what the data file leaves ambiguous.',
  variables: 'How columns are coded, in every study.',
  levels: "A factor's labels. The first is the reference.",
  event: 'The value or values of the outcome that are the event.',
  missing: 'Codes for a missing value, beside NA and an empty cell.',
  weighting: 'Whether the studies sample one population (fixed, adaptive) or populations that differ (random).',
  purpose: "Why the analysis is done, in words for the sites' stewards.",
  dates: 'Whether dates such as 01/02/2015 have the day or the month first.',
  sensitivity: 'Set to false to skip working out what `weighting: random` would give.',
  studies: 'The external studies. Each has one of data, site, summary and n.',
  site: 'The name of an enrolled site.',
  summary: 'A file made by `tributary summarize`, relative to the plan.',
  n: 'The size of a study whose figures are typed in, or "population".',
  models: 'Reduced models that the study reports.',
  terms: 'The coefficients that are reported. By default, all but the intercept.',
  estimates: 'Published coefficients, by term.',
  ratio: 'An odds, rate or hazard ratio.',
  ci: 'A confidence interval: 95%, unless `level` says otherwise.',
  p: 'A two-sided p-value, where no interval is printed.',
  per: 'The units of the term that the effect is for, such as 10 for a ratio per decade.',
  digits: 'The decimal places to which the figure was rounded.',
  reference: 'The level of each factor that the estimates compare with.',
  label: "The variable's name in words, for reports.",
  labels: 'The words for each of its levels.',
  sampling: 'The columns that say how the rows were drawn: weights, cluster, strata and person.',
  person: 'The column that identifies a person who has several rows.',
  competing: 'The values of the status that are other events, which prevent this one.',
  incidence: 'Cumulative incidences of subgroups, where events compete.',
  penalty: "Firth's penalty, for a small or separated sample.",
  effects: 'Risk differences, risk ratios and other comparisons of two values of one variable.',
  warnings: 'Doubts of whoever wrote the plan, which stay with its result.',
  subset: 'The condition that a row must meet to be analysed: in the plan for every study, in a study for that one.',
  subgroup: 'The condition that the patients meet whom this figure describes.',
  imputation: 'Multiple imputation of missing values: copies to make, or the column that numbers stacked ones.',
  auxiliary: 'Columns that help to impute, and are in no model.',
  rounds: 'The most times that each site is asked. By default 4 without `data`, and 1 with it.',
  compare: 'One variable, and the two values to set it to: the reference first.',
  where: 'The condition that the internal rows meet which an effect is averaged over.',
  overlap: 'Which internal rows were drawn from this study: all, or a condition.',
  predictions: 'Patients whose mean, probability, rate or risk is wanted.',
  describe: "Adds a table of each study's patients: true, or the variables to describe.",
  range: 'The least and the greatest value that is real.',
  survival: 'Survival probabilities of subgroups.',
  baseline: "Whether the study's baseline hazard is a multiple of the internal one, or the same.",
  means: "Means that describe the study's case mix.",
  covariance: 'The covariance matrix of the typed figures, in the order in which they are written.',
};

/** The JSON Schema that is published as docs/plan.schema.json. */
export function planJsonSchema(): object {
  const schema = z.toJSONSchema(planSchema, {
    io: 'input',
    unrepresentable: 'any',
    override({ jsonSchema: { properties = {} } }) {
      for (const [key, property] of Object.entries(properties)) {
        if (typeof property !== 'object' || !(key in DESCRIPTIONS)) continue;
        // Only the library takes columns in place of a path.
        properties[key] = { description: DESCRIPTIONS[key], ...property, ...(key === 'data' && { type: 'string' }) };
      }
    },
  });
  return { title: 'Tributary plan', ...schema };
}
