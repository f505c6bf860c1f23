import { dot } from '../algebra/dense.js';
import { sum } from '../rows/columns.js';
import { alone, type Linearized, type Subject, type TargetOf } from './subject.js';

/** The log of each patient's cumulative hazard. Its model variance is that of R's `survfit`. */
export function logHazards({ hazards }: Subject, targets: TargetOf<'hazard'>[]): Linearized[] {
  return targets.map((target) => {
    const model = hazards[target.competing ? 1 : 0];
    const patient = alone(target);
    const { jumps, first } = model.jumpsBy(target.time, target.stratum);
    const total = sum(jumps);
    const byJump = new Float64Array(model.jumpCount).fill(1 / total, first, first + jumps.length);
    const { slope, influence } = model.movement(patient, Float64Array.of(1), byJump);
    return {
      predicted: Math.log(total) + model.logRisks(patient)[0],
      slope,
      vectors: { columns: [influence] },
      index: 0,
      modelVariance: (influence.length * dot(jumps, jumps)) / total ** 2,
    };
  });
}
