export { InputError, RefusalError, TributaryError, type Progress } from '#common';
export type { Coefficient, Columns, Figure, PlanInput as Plan, Result, StudyResult, Summary, Warning } from '#protocol';
export { fit, type FitOptions } from './fit.js';
export { loadPlan } from './plan-file.js';
