import type { PlanInput } from '#protocol';
import { coefficients, type Parameter, type Reference } from '../design.js';
import type { Random } from '#estimation';

const THETA = [-0.5, 1, -0.5];
/** Censoring is uniform up to this time, which censors 30%. */
const LAST_FOLLOW_UP = 2.52;
/** Each centre's cumulative baseline hazard is a multiple of a power of t, so theirs are not proportional. */
const CENTRES = [
  { multiple: 1, power: 2 },
  { multiple: 0.6, power: 1 },
  { multiple: 2, power: 3 },
];

export const COX = { model: 'cox', formula: 'Surv(time, status) ~ z1 * z2' } satisfies Partial<PlanInput>;
export const MAIN_EFFECTS = [{ formula: 'Surv(time, status) ~ z1 + z2' }];
export const SUBGROUPS = [
  { subgroup: 'z1 <= 0 & z2 == 0', time: 0.5 },
  { subgroup: 'z1 > 0 & z2 == 0', time: 0.5 },
];

export type SurvivalRows = Record<'time' | 'status' | 'z1' | 'z2' | 'centre', Float64Array>;

/** How a population departs from the paper's. */
export interface Departures {
  /** π: a multiple of the baseline hazard. */
  multiple?: number;
  /** The mean of Z₁. */
  shift?: number;
  /** Rows are seen only at multiples of this time, so events and censoring are rounded up to one. */
  visitsEvery?: number;
  /** Rows fall in three centres, and the third takes those with higher Z₁. */
  stratified?: boolean;
}

export function coxCoefficients(references?: Record<string, Reference>, truth = THETA): Parameter[] {
  return coefficients(
    [
      ['θ1', 'z1', truth[0]],
      ['θ2', 'z2', truth[1]],
      ['θ3', 'z1:z2', truth[2]],
    ],
    references,
  );
}

/** The paper's population: Z₁ standard normal, Z₂ a fair coin, and Λ(t) = t². */
export function survivalRows(random: Random, n: number, departures: Departures = {}): SurvivalRows {
  const { multiple = 1, shift = 0, visitsEvery, stratified } = departures;
  const [time, status, z1, z2, centre] = Array.from({ length: 5 }, () => new Float64Array(n));
  const recorded = (exact: number): number => (visitsEvery ? Math.ceil(exact / visitsEvery) * visitsEvery : exact);
  for (let i = 0; i < n; i++) {
    z1[i] = random.normal() + shift;
    z2[i] = random.bernoulli(0.5);
    if (stratified) centre[i] = z1[i] + random.normal() > 0.6 ? 2 : random.bernoulli(0.5);
    const baseline = CENTRES[centre[i]];
    const risk = multiple * baseline.multiple * Math.exp(THETA[0] * z1[i] + (THETA[1] + THETA[2] * z1[i]) * z2[i]);
    const event = recorded((random.exponential() / risk) ** (1 / baseline.power));
    const censoring = recorded(LAST_FOLLOW_UP * random.uniform());
    time[i] = Math.min(event, censoring);
    status[i] = event <= censoring ? 1 : 0;
  }
  return { time, status, z1, z2, centre };
}
