import { InputError, within } from '#common';
import {
  expandFit,
  fitInternal,
  updateWithEquations,
  type EquationStudy,
  type Estimate,
  type InternalEstimate,
} from '#estimation';
import { parseExpression, readFrame } from '#formula';
import { parsePlan, weightingSchema, type PlanInput, type Result, type StudyResult } from '#protocol';
import { coefficientTable, heterogeneityOf } from './result/coefficients.js';
import { finiteJson } from './result/finite.js';
import { planSampling, planUsage } from './studies/questions.js';
import { Rows } from './rows/rows.js';
import { checkStudies } from './plan/study-checks.js';
import { compatibilityWarnings } from './result/warnings/compatibility.js';
import { heterogeneityWarnings } from './result/warnings/heterogeneity.js';

export interface ModelRow<Name extends string> {
  /** Its row of the design matrix, in the order of `terms`. */
  x: number[];
  values: Record<Name, number>;
}

export interface InternalFitOptions<Name extends string> {
  /** Expressions to evaluate in each row, by name. True is 1. */
  values?: Record<Name, string>;
  /** For a Cox model: `eta` becomes the cumulative baseline hazard at these times, for `x` all zero. */
  hazardTimes?: number[];
}

export interface EquationResult extends Pick<
  Result,
  'n' | 'coefficients' | 'covariance' | 'compatibility' | 'heterogeneity' | 'warnings'
> {
  studies: (Pick<StudyResult, 'name' | 'statistic' | 'df' | 'p' | 'weight' | 'leaveOneOut'> & {
    pi: Estimate[];
    beta: Estimate[];
  })[];
}

/** Fits a built-in model to the internal data, for use with your own estimating function. */
export async function internalFit<Name extends string = never>(
  model: Pick<PlanInput, 'model' | 'formula' | 'data' | 'read' | 'variables' | 'ties'>,
  { values, hazardTimes = [] }: InternalFitOptions<Name> = {},
): Promise<InternalEstimate<ModelRow<Name>>> {
  const plan = parsePlan(model);
  if (plan.studies.length > 0) {
    throw new InputError('invalid-plan', '`internalFit` fits the internal data alone. Remove `studies`, or use `fit`.');
  }
  if (plan.data === undefined) throw new InputError('invalid-plan', '`internalFit` needs `data`.');
  if (plan.imputation)
    throw new InputError('invalid-plan', '`internalFit` takes complete rows. For `imputation`, use `fit`.');
  checkStudies(plan);
  if (planSampling(plan)) {
    throw new InputError(
      'invalid-plan',
      '`internalFit` takes its rows to be a simple random sample. For `sampling` or cluster(), use `fit`.',
    );
  }
  const named = Object.entries<string>(values ?? {});
  const usage = { ...planUsage(plan), expressions: named.map(([, text]) => parseExpression(text)) };
  const rows = new Rows(await readFrame(plan.data, usage, { declared: plan.variables }, plan.read), usage, plan);
  const [sample, design] = [rows.sample, rows.design(plan.formula)];
  const expanded = expandFit(
    within(rows.frame.source, () => fitInternal(sample, design)),
    hazardTimes,
  );
  const columns = named.map(([name, text]) => [name, rows.values(text)] as const);
  const valuesAt = (i: number): Record<Name, number> =>
    Object.fromEntries(columns.map(([name, column]) => [name, column[i]])) as Record<Name, number>;
  return { ...expanded, rows: expanded.rows.map((x, i) => ({ x, values: valuesAt(i) })) };
}

/** Updates any internal estimate with studies that are each linked to it by an estimating function. */
export function integrateEquations<Row>(
  internal: InternalEstimate<Row>,
  studies: EquationStudy<Row>[],
  {
    variance = 'model',
    weighting = 'fixed',
    sensitivity,
  }: Pick<PlanInput, 'variance' | 'weighting' | 'sensitivity'> = {},
): EquationResult {
  if (!['model', 'robust'].includes(variance) || !weightingSchema.options.includes(weighting)) {
    throw new InputError(
      'invalid-option',
      '`variance` is model or robust, and `weighting` is fixed, adaptive or random.',
    );
  }
  const updated = updateWithEquations(internal, studies, { variance, weighting, sensitivity });
  const { covariance, compatibility } = updated;
  const heterogeneity = heterogeneityOf(internal.terms, updated);
  const results = updated.studies.map(({ test: { statistic, df, p }, weight, leaveOneOut, pi, beta }, m) => {
    return { name: studies[m].name, statistic, df, p, weight, pi, beta, leaveOneOut };
  });
  const redundant = studies.flatMap(({ name }, m) =>
    updated.studies[m].redundant.map((equation) => ({
      code: 'redundant-figure',
      study: name,
      message: `Study "${name}": equation ${equation + 1} is left out as redundant: others already determine it.`,
    })),
  );
  return finiteJson({
    n: internal.rows.length,
    coefficients: coefficientTable(internal.terms, updated.internal, updated.integrated),
    covariance,
    compatibility,
    heterogeneity,
    studies: results,
    warnings: [
      ...compatibilityWarnings({ compatibility, heterogeneity, studies: results, weighting }, updated.studies),
      ...heterogeneityWarnings({ heterogeneity, weighting }, updated),
      ...redundant,
    ],
  });
}
