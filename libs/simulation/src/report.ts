/** The figures of one parameter. SE is the standard deviation of the estimates, and SEE their mean standard error. */
export type Statistic =
  'internalBias' | 'internalSe' | 'bias' | 'se' | 'see' | 'coverage' | 'relativeEfficiency' | 'forecast';

export interface Measured {
  value: number;
  /** Its Monte Carlo standard error. */
  error: number;
}

export interface ParameterReport {
  name: string;
  truth: number;
  /** π has no internal estimate, and nothing is measured from fewer than two replications. */
  measured: Partial<Record<Statistic, Measured>>;
  reference?: Partial<Record<Statistic, number>>;
}

/** `within-error`: outside its limits, but by no more than Monte Carlo error can explain. */
export type Verdict = 'met' | 'within-error' | 'missed';

export interface Check {
  criterion: 'coverage' | 'se' | 'forecast' | 'rejections' | 'failures';
  parameter?: string;
  value: number;
  limits: [number, number];
  verdict: Verdict;
}

export interface SettingReport {
  label: string;
  misspecified: boolean;
  /** The replications that gave a result. All figures come from these. */
  completed: number;
  /** The others, by error code. */
  failures: Record<string, number>;
  /** The share in which the compatibility test rejected at 5%. */
  rejected?: Measured;
  parameters: ParameterReport[];
  checks: Check[];
}

export interface Finding {
  label: string;
  value: number;
  reference: number;
}

export interface TableReport {
  name: string;
  title: string;
  referenceName?: string;
  notes: string[];
  settings: SettingReport[];
  findings: Finding[];
}

export interface SimulationReport {
  format: 'tributary-simulation';
  version: 1;
  seed: number;
  replications: number;
  tables: TableReport[];
  /** The worst of all checks. */
  verdict: Verdict;
  /** Every check is met; below the paper's number of replications, within Monte Carlo error. */
  criteriaHold: boolean;
}
