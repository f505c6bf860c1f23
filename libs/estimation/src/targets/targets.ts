import { cached } from '#common';
import type { ModelFit } from '../fits/fit-model.js';
import type { Design, Sample } from '../types.js';
import { average, incidence } from './averages.js';
import { hazardModels } from './hazard-model.js';
import { logHazards } from './log-hazards.js';
import type { Linearized, Subject, Target, TargetOf } from './subject.js';

/** The targets of one analysis. Each gets a name, by which its estimate is found after the update. */
export class TargetList {
  readonly targets: Target[] = [];
  private readonly known = new Map<unknown, string>();

  /** It starts with the names of any parameters that the fit has beyond the design's coefficients. */
  constructor(readonly names: string[] = []) {}

  /** One with the `key` of an earlier target is that target. */
  add(target: Target, key: unknown = target): string {
    return cached(this.known, key, () => {
      const name = `${target.kind} ${this.targets.filter(({ kind }) => kind === target.kind).length}`;
      this.targets.push(target);
      this.names.push(name);
      return name;
    });
  }

  /** A list that starts as this one, and can grow apart from it. */
  copy(): TargetList {
    const copy = new TargetList([...this.names]);
    copy.targets.push(...this.targets);
    return copy;
  }
}

type Linearizer<Kind extends Target['kind']> = (subject: Subject, targets: TargetOf<Kind>[]) => Linearized[];

/** Each gets all targets of its kind at once, since they may share work. */
const LINEARIZERS: { [Kind in Target['kind']]: Linearizer<Kind> } = {
  hazard: logHazards,
  incidence: (subject, targets) => targets.map((target) => incidence(subject, target)),
  average: (subject, targets) => targets.map((target) => average(subject, target)),
};

export function linearize(targets: Target[], sample: Sample, fit: ModelFit, design: Design): Linearized[] {
  if (targets.length === 0) return [];
  const { outcome } = sample;
  const subject = { sample, fit, hazards: outcome.kind === 'survival' ? hazardModels(fit, design, outcome) : [] };
  const results = new Map<Target, Linearized>();
  for (const kind of new Set(targets.map((target) => target.kind))) {
    const own = targets.filter((target) => target.kind === kind);
    (LINEARIZERS[kind] as Linearizer<typeof kind>)(subject, own).forEach((result, k) => results.set(own[k], result));
  }
  return targets.map((target) => results.get(target) as Linearized);
}
