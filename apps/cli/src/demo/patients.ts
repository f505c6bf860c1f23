import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { mersenne } from 'pure-rand/generator/mersenne';

/** The log hazard ratios that the data are drawn from. */
const EFFECTS = { marker: 0.5, decade: 0.25, stage: { I: 0, II: 0.45, III: 1 }, treated: -0.35 };

export const SHARED_VARIABLES = ['years', 'relapse', 'complication', 'age', 'stage', 'treated'];

/** How a site differs from the lead study: by years of age, and in the log of treatment's hazard and odds ratios. */
export interface Place {
  older: number;
  treatment: number;
}

/** Draws the patients of one study as CSV, the same for the same seed. Some also record the marker, or frailty. */
export class Patients {
  private readonly uniform: () => number;
  private readonly drawFrailty: () => number;
  private readonly lines: string[];

  constructor(
    seed: number,
    private readonly extra: 'marker' | 'frail' | undefined,
    private readonly place: Place = { older: 0, treatment: 0 },
  ) {
    const generator = mersenne(seed);
    this.uniform = () => 1 - uniformFloat64(generator);
    const apart = mersenne(seed + 1000);
    this.drawFrailty = () => uniformFloat64(apart);
    this.lines = [[...SHARED_VARIABLES, ...(extra ? [extra] : [])].join(',')];
  }

  /** The whole file, with `count` more patients than before. */
  grow(count: number): string {
    for (let row = 0; row < count; row++) this.lines.push(this.patient());
    return `${this.lines.join('\n')}\n`;
  }

  private normal(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  private patient(): string {
    const age = Math.min(90, Math.max(30, Math.round(62 + this.place.older + 10 * this.normal())));
    const draw = this.uniform();
    const stage = draw < 0.4 ? 'I' : draw < 0.75 ? 'II' : 'III';
    const treated = Number(this.uniform() < 0.5);
    const marker = Number((this.normal() + (stage === 'III' ? 0.3 : 0)).toFixed(2));
    const local = this.place.treatment * treated;
    const risk =
      local +
      EFFECTS.marker * marker +
      (EFFECTS.decade * (age - 62)) / 10 +
      EFFECTS.stage[stage] +
      EFFECTS.treated * treated;
    const untilRelapse = -Math.log(this.uniform()) / (0.07 * Math.exp(risk));
    const followUp = 2 + 6 * this.uniform();
    const frail = Number(this.drawFrailty() < 0.25);
    const logOdds = -1.8 + 0.03 * (age - 62) + 0.6 * treated + local + 0.3 * marker + 0.7 * frail;
    const complication = this.uniform() < 1 / (1 + Math.exp(-logOdds));
    const years = Math.max(0.01, Math.min(untilRelapse, followUp)).toFixed(2);
    const cells = [years, Number(untilRelapse <= followUp), Number(complication), age, stage, treated];
    return [...cells, ...(this.extra ? [{ marker, frail }[this.extra]] : [])].join(',');
  }
}
