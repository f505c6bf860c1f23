/// <reference types="node" preserve="true" />
// The package's public interface. Whatever is exported here must keep working in every later release.
export { fit, integrateEquations, internalFit, loadPlan } from '#analysis';
export type {
  CheckReport,
  EquationParameters,
  EquationResult,
  EquationStudy,
  FitOptions,
  InternalEstimate,
  InternalFitOptions,
  ModelRow,
} from '#analysis';
export type { Verification, VerifyOptions } from '#audit';
export { InputError, RefusalError, TributaryError, type Progress } from '#common';
export type {
  Coefficient,
  Columns,
  DataSource,
  Figure,
  Heterogeneity,
  PlanInput as Plan,
  ReadOptions,
  Result,
  StudyResult,
  Summary,
  Warning,
} from '#protocol';
export { predictionsCsv, resultCsv } from '#report';
export { check, reportHtml, summarize, verify } from './commands.js';
