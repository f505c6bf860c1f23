// A target is a value, its derivative in θ, and each row's direct influence on it: the same three things as a
// constraint. It is appended to θ, and the one update moves it.
import type { Constraint } from '../constraints/constraint.js';
import type { ModelFit } from '../fits/fit-model.js';
import type { LinkName } from '../links.js';
import type { Sample } from '../types.js';
import type { HazardModel, Movement, Patients } from './hazard-model.js';

/** One patient by a time: a row of the design that was asked for. */
export interface PatientAt {
  time: number;
  stratum: number;
  row: number[];
  offset: number;
}

/** What the model says of a patient. With a `threshold`, the mean is the chance of an ordinal outcome above it. */
export type Prediction =
  | { of: 'mean'; link: LinkName; threshold?: number }
  | { of: 'risk'; time: number }
  /** The mean survival up to the time, as a share of it. */
  | { of: 'time-alive'; time: number };

export type Target =
  /** The log of a patient's cumulative hazard: of the event, or of its competitors. */
  | ({ kind: 'hazard'; competing?: boolean } & PatientAt)
  /** A patient's cumulative incidence, on the complementary log-log scale. */
  | ({ kind: 'incidence' } & PatientAt)
  /** A prediction's average, on a `scale`, over some internal `rows` as `patients` changes them. */
  | { kind: 'average'; prediction: Prediction; patients: Patients; rows: Int32Array; scale: LinkName };

export type TargetOf<Kind extends Target['kind']> = Extract<Target, { kind: Kind }>;

/** `modelVariance` is n times its variance at fixed θ if the model is right, where that has a closed form. */
export type Linearized = Constraint & { modelVariance?: number };

/** What targets are functions of. */
export interface Subject {
  sample: Sample;
  fit: ModelFit;
  /** For a survival outcome: the event's model, and that of any competitors. */
  hazards: HazardModel[];
}

/** Each patient's prediction, and how their sum with given shares moves. */
export type Predicted = Movement & { values: Float64Array };

export const alone = ({ row, offset, stratum }: PatientAt): Patients => ({
  columns: row.map((value) => Float64Array.of(value)),
  offset: Float64Array.of(offset),
  strata: Int32Array.of(stratum),
});
