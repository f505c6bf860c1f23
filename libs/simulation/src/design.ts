import type { AnalysisOptions } from '#analysis';
import type { PlanInput } from '#protocol';
import type { Random } from '#estimation';
import type { Finding, SettingReport, Statistic } from './report.js';

export type StudyInput = NonNullable<PlanInput['studies']>[number];

/** Figures from elsewhere, to print beside ours. */
export type Reference = Partial<Record<Statistic, number>>;

export interface Parameter {
  name: string;
  /** Where a result holds it: a coefficient, an effect by its name, or by its index a prediction or a study's baseline multiple π. */
  source: { term: string } | { effect: string } | { prediction: number } | { study: number };
  truth: number;
  reference?: Reference;
  /** Without central rows: the term is of the average site, whose truth is never drawn afresh, or of one site's own model. */
  isAverage?: boolean;
  site?: number;
}

/** One way to analyse an experiment's data. */
export interface Setting<Data> {
  label: string;
  plan(data: Data): PlanInput;
  parameters: Parameter[];
  /** How a site answers, if not with exact figures. */
  summarize?: AnalysisOptions['summarize'];
  /** It breaks an assumption on purpose, to show the harm, so the criteria do not apply. */
  misspecified?: boolean;
  /** The limits on coverage, where they are not the usual ones. */
  coverage?: [number, number];
  /** The forecast from each replication's internal rows is held to the gain seen: under `fixed`, or at this ν. */
  forecast?: { nu?: number };
  /** Where populations are drawn afresh: this replication's true coefficients, by term. The test should then reject. */
  truth?(data: Data): Record<string, number>;
}

/** Data drawn afresh in each replication, and the settings that share them. */
export interface Experiment<Data = unknown> {
  /** With the seed and the replication's number it keys the random stream, so renaming it changes the figures. */
  name: string;
  draw(random: Random): Data | Promise<Data>;
  settings: Setting<Data>[];
}

export interface Table {
  title: string;
  /** What to call the source of its reference figures. */
  referenceName?: string;
  notes: string[];
  experiments: Experiment[];
  /** Figures that span several settings. */
  findings?(settings: SettingReport[]): Finding[];
}

/** Types an experiment's settings by what it draws. */
export function experiment<Data>(definition: Experiment<Data>): Experiment {
  return definition;
}

/** A model's coefficients, from each one's name, term and true value, with reference figures by name. */
export function coefficients(
  truth: [name: string, term: string, value: number][],
  references: Record<string, Reference> = {},
): Parameter[] {
  return truth.map(([name, term, value]) => ({ name, source: { term }, truth: value, reference: references[name] }));
}
