export { AGGREGATES_VERSION, aggregatesSchema, type Aggregates } from './aggregates.js';
export { checkPlan, type CheckReport, type StudyReport } from './check.js';
export { reportColumn, type ColumnReport, type DataReport } from './check-reading.js';
export { combine, type Answers } from './combine.js';
export { dictionaryOf, readHeader, surveyColumns, type Survey } from './dictionary.js';
export { analyse, fit, type FitOptions } from './fit.js';
export { answeredBy, figuresOf } from './figures.js';
export { computeAggregates, expectationsFor, readInternal, type InternalStudy } from './internal.js';
export { loadPlan, parsePlanText, readPlanFile } from './plan-file.js';
export { planUsage, questionVariables, studyUsage, variablesOf, versionNeeded } from './questions.js';
export { narrowRows, readSiteRows, readStudyRows, summarizeRows, type SiteReadOptions, type SiteRows } from './site.js';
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
