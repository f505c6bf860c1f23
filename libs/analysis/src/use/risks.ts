// A patient's risk by a time, from baseline hazards that are constant between the times of their grids.
import { linked, type Fitted, type Quantity } from '../result/fitted.js';
import type { Hazard } from './stored-model.js';

/** A row of the design. */
export interface Patient {
  row: number[];
  offset: number;
}

/** A patient's cumulative hazard of one cause, and the derivatives that a function of it has gathered. */
class CumulativeHazard {
  /** At each time of the grid. */
  private readonly values: number[];
  private readonly slopes: number[];

  constructor(
    private readonly hazard: Hazard,
    private readonly patient: Patient,
    fitted: Fitted,
  ) {
    const { value } = fitted.linear({ ...patient, first: hazard.firstSlope });
    this.values = hazard.times.map((_, k) => Math.exp(Math.min(value + fitted.estimates[hazard.first + k], 300)));
    this.slopes = hazard.times.map(() => 0);
  }

  at(time: number): number {
    return this.partsAt(time).reduce((total, [, part]) => total + part, 0);
  }

  /** Notes a function's derivative in the cumulative hazard at a time. */
  addSlope(time: number, slope: number): void {
    for (const [k, part] of this.partsAt(time)) this.slopes[k] += slope * part;
  }

  gradient(): Quantity['gradient'] {
    const { first, firstSlope } = this.hazard;
    const total = this.slopes.reduce((sum, slope) => sum + slope, 0);
    return [
      ...this.patient.row.map((value, j): [number, number] => [firstSlope + j, total * value]),
      ...this.slopes.flatMap((slope, k): [number, number][] => (slope === 0 ? [] : [[first + k, slope]])),
    ];
  }

  /** What the grid's times on either side contribute. */
  private partsAt(time: number): [k: number, part: number][] {
    const { from, times } = this.hazard;
    const k = times.findIndex((own) => own >= time);
    if (times[k] === time) return [[k, this.values[k]]];
    const start = k > 0 ? times[k - 1] : from;
    if (time <= start) return [];
    const share = (time - start) / (times[k] - start);
    const later: [number, number] = [k, share * this.values[k]];
    return k > 0 ? [[k - 1, (1 - share) * this.values[k - 1]], later] : [later];
  }
}

/** (1 − e⁻ʰ) / h, and its derivative. */
function meanSurvival(h: number): [value: number, slope: number] {
  if (Math.abs(h) < 1e-5) return [1 - h / 2, h / 3 - 1 / 2];
  const value = -Math.expm1(-h) / h;
  return [value, (Math.exp(-h) - value) / h];
}

/** In each interval, the event takes its hazard's share of those who leave. */
function incidence(own: CumulativeHazard, rival: CumulativeHazard, ends: number[]): Quantity {
  let survival = 1;
  let total = 0;
  const steps = ends.map((end, k) => {
    const start = ends[k - 1] ?? -1;
    const hazard = own.at(end) - own.at(start);
    const ofAll = hazard + rival.at(end) - rival.at(start);
    const [mean, slope] = meanSurvival(ofAll);
    total += survival * hazard * mean;
    const step = { start, end, reached: total, byOwn: survival * mean, byEither: survival * hazard * slope };
    survival *= Math.exp(-ofAll);
    return step;
  });
  for (const { start, end, reached, byOwn, byEither } of steps) {
    const shared = byEither - (total - reached);
    own.addSlope(end, shared + byOwn);
    own.addSlope(start, -shared - byOwn);
    rival.addSlope(end, shared);
    rival.addSlope(start, -shared);
  }
  return { value: Math.min(total, 1 - Number.EPSILON), gradient: [...own.gradient(), ...rival.gradient()] };
}

/** The last time by which some hazards give a risk. */
export const endOf = (hazards: Hazard[]): number => Math.min(...hazards.map(({ times }) => times[times.length - 1]));

/** Whether a risk is the fitted model's own, with nothing interpolated. */
export const isOnGrid = ([own, rival]: Hazard[], time: number): boolean =>
  !rival && (time <= own.from || own.times.includes(time));

/** On the complementary log-log scale, for a time up to `endOf`. Its value is −∞ before the first event. */
export function riskBy(time: number, patient: Patient, hazards: Hazard[], fitted: Fitted): Quantity {
  const [own, rival] = hazards.map((hazard) => new CumulativeHazard(hazard, patient, fitted));
  const cumulative = own.at(time);
  if (cumulative === 0) return { value: -Infinity, gradient: [] };
  if (rival) {
    const grid = hazards.flatMap(({ from, times }) => [from, ...times]).filter((one) => one < time);
    const ends = [...new Set([...grid, time])].sort((a, b) => a - b);
    return linked(incidence(own, rival, ends), 'cloglog');
  }
  own.addSlope(time, 1 / cumulative);
  return { value: Math.log(cumulative), gradient: own.gradient() };
}
