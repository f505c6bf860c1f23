/// <reference types="node" preserve="true" />
// The package's public interface. Whatever is exported here must keep working in every later release.
export { evaluate, fit, forecast, integrateEquations, internalFit, loadPlan, predict } from '#analysis';
export type {
  CheckReport,
  EquationParameters,
  EquationResult,
  EquationStudy,
  EvaluateOptions,
  FitOptions,
  Forecast,
  ForecastOptions,
  InternalEstimate,
  InternalFitOptions,
  ModelRow,
  PatientPrediction,
  Predictions,
  PredictOptions,
} from '#analysis';
export type { Verification, VerifyOptions } from '#audit';
export { InputError, RefusalError, TributaryError, type Progress } from '#common';
export type {
  Coefficient,
  Columns,
  DataSource,
  Effect,
  Evaluation,
  Figure,
  Heterogeneity,
  PlanInput as Plan,
  ReadOptions,
  Result,
  StudyResult,
  Summary,
  Warning,
} from '#protocol';
export { effectsCsv, predictionsCsv, resultCsv, sitesCsv } from '#report';
export { check, evaluationHtml, reportHtml, summarize, verify } from './commands.js';
