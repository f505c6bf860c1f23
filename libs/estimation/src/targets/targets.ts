// A target is a value, its derivative in θ, and each row's direct influence on it: the same three things as a
// constraint. It is appended to θ, and the one update moves it.
import { cached } from '#common';
import { dot } from '../algebra/dense.js';
import type { Constraint } from '../constraints/constraint.js';
import { survivalOutcome, type ModelFit } from '../fits/fit-model.js';
import { sum } from '../rows/columns.js';
import type { Design, Sample } from '../types.js';
import { HazardModel, type Patients } from './hazard-model.js';

/** One patient by a time: a row of the design that was asked for. */
export interface PatientAt {
  time: number;
  stratum: number;
  row: number[];
  offset: number;
}

/** The log of a patient's cumulative hazard. */
export type Target = { kind: 'hazard' } & PatientAt;

/** `modelVariance` is n times its variance at fixed θ if the model is right, where that has a closed form. */
export type Linearized = Constraint & { modelVariance?: number };

/** The targets of one analysis. Each gets a name, by which its estimate is found after the update. */
export class TargetList {
  readonly targets: Target[] = [];
  readonly names: string[] = [];
  private readonly known = new Map<unknown, string>();

  /** One with the `key` of an earlier target is that target. */
  add(target: Target, key: unknown = target): string {
    return cached(this.known, key, () => {
      const name = `${target.kind} ${this.targets.filter(({ kind }) => kind === target.kind).length}`;
      this.targets.push(target);
      this.names.push(name);
      return name;
    });
  }
}

const alone = ({ row, offset, stratum }: PatientAt): Patients => ({
  columns: row.map((value) => Float64Array.of(value)),
  offset: Float64Array.of(offset),
  stratum,
});

/** Its model variance is that of R's `survfit`. */
function logHazard(model: HazardModel, target: PatientAt): Linearized {
  const patient = alone(target);
  const { jumps } = model.jumpsBy(target.time, target.stratum);
  const total = sum(jumps);
  const byJump = jumps.map(() => 1 / total);
  const { slope, influence } = model.movement(patient, Float64Array.of(1), byJump);
  return {
    predicted: Math.log(total) + model.logRisks(patient)[0],
    slope,
    vectors: { columns: [influence] },
    index: 0,
    modelVariance: (influence.length * dot(jumps, jumps)) / total ** 2,
  };
}

export function linearize(targets: Target[], sample: Sample, fit: ModelFit, design: Design): Linearized[] {
  if (targets.length === 0) return [];
  const model = new HazardModel(fit, design, survivalOutcome(sample));
  return targets.map((target) => logHazard(model, target));
}
