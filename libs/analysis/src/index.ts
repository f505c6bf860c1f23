export { AGGREGATES_VERSION, parseAggregates, type Aggregates } from './internal/aggregates.js';
export { checkPlan, type CheckReport, type StudyReport } from './check/check.js';
export { reportColumn, type ColumnReport, type DataReport } from './check/check-reading.js';
export { combine, type Answers } from './result/combine.js';
export { dictionaryOf, readHeader, surveyColumns, type Survey } from './rows/dictionary.js';
export { analyse, fit, type AnalysisOptions, type FitOptions } from './fit.js';
export { answeredBy, figuresOf } from './studies/figures.js';
export { computeAggregates, expectationsFor, readInternal, type InternalStudy } from './internal/internal.js';
export { loadPlan, parsePlanText, readPlanFile } from './plan/plan-file.js';
export { planUsage, questionVariables, studyUsage, variablesOf, versionNeeded } from './studies/questions.js';
export {
  expansionResiduals,
  narrowRows,
  readSiteRows,
  readStudyRows,
  summarizeRows,
  type SiteReadOptions,
  type SiteRows,
} from './studies/site.js';
export { identifiersOf, keysOf } from './rows/sampling.js';
export { checkStudies } from './plan/study-checks.js';
export { checkSummary, inlineSummaries, suppliedSummaries } from './studies/summaries.js';
export {
  integrateEquations,
  internalFit,
  type EquationResult,
  type InternalFitOptions,
  type ModelRow,
} from './equations.js';
export type { EquationParameters, EquationStudy, InternalEstimate } from '#estimation';
export { isComplete, mostRounds } from './consortium/complete.js';
export { combineConsortium, ownResult } from './consortium/combine.js';
export { localDictionaries, openConsortium, type Dictionaries, type OpenConsortium } from './consortium/open.js';
export { answersOf, EMPTY_FAILURES, FIT_FAILURES, nextRound, type Exchange } from './consortium/rounds.js';
export * from './use/index.js';
export { mistakesIn } from './check/mistakes.js';
export { observedSubsets } from './imputation/pooled-figures.js';
