export { AGGREGATES_VERSION, aggregatesSchema, type Aggregates } from './aggregates.js';
export { checkPlan, type CheckReport, type StudyReport } from './check.js';
export type { ColumnReport, DataReport } from './check-reading.js';
export { combine, type Answers } from './combine.js';
export { analyse, fit, type FitOptions } from './fit.js';
export { computeAggregates, readInternal, type InternalStudy } from './internal.js';
export { loadPlan, parsePlanText, readPlanFile } from './plan-file.js';
export { figuresOf, questionVariables, studyUsage, variablesOf } from './questions.js';
export { readSiteRows, readStudyRows, summarizeRows, type SiteRows } from './site.js';
export { checkStudies } from './study-checks.js';
export { checkSummary, inlineSummaries, suppliedSummaries } from './summaries.js';
export {
  integrateEquations,
  internalFit,
  type EquationResult,
  type InternalFitOptions,
  type ModelRow,
} from './equations.js';
export type { EquationParameters, EquationStudy, InternalEstimate } from '#estimation';
