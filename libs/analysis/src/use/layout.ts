// What a result must carry to predict by itself: chosen from the internal rows, and filled in after the update.
import { followUpOf, survivalOutcome, type TargetList } from '#estimation';
import { crowdRows, parseFormula, restrictCoding } from '#formula';
import {
  MODEL_TRAITS,
  type Baseline,
  type Plan,
  type Predictor,
  type PredictorLayout,
  type VariableRange,
} from '#protocol';
import { ofBoth, type Both } from '../result/fitted.js';
import { competingWarnings } from '../result/warnings/competing.js';
import { declaredRange, numericVariables } from '../rows/coding/expectations.js';
import type { Rows } from '../rows/rows.js';
import { gridOf, roundStep } from './grid.js';
import { covariateUsage } from './patients.js';

const MOST_BASELINES = 24;
const MOST_TIMES = { each: 24, inAll: 96, asked: 8 };

/** Of a long column, so many rows show its range well enough. They are taken in runs, which are quicker to read. */
const RANGE_SAMPLE = 20_000;
const RUN = 16;

/** The values that a crowd of rows reach or pass, at each end. */
function crowdedEnds(values: Float64Array, crowd: number): [low: number, high: number] {
  const least = new Float64Array(crowd).fill(Infinity);
  const most = new Float64Array(crowd).fill(-Infinity);
  const last = crowd - 1;
  const gap = RUN * (Math.ceil(values.length / RANGE_SAMPLE) - 1);
  for (let row = 0; row < values.length; row += (row + 1) % RUN === 0 ? gap + 1 : 1) {
    const value = values[row];
    if (value < least[last]) least.fill(value, last).sort();
    if (value > most[0]) most.fill(value, 0, 1).sort();
  }
  return [least[last], most[0]];
}

function rangeOf(name: string, values: Float64Array, plan: Plan, crowd: number): VariableRange[] {
  const declared = declaredRange(plan, name);
  if (declared) return [{ name, low: declared[0], high: declared[1], declared: true }];
  const [low, high] = crowdedEnds(values, crowd);
  if (!(low < high)) return values.every((value) => value === 0 || value === 1) ? [{ name, low: 0, high: 1 }] : [];
  const step = roundStep((high - low) / 10);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)].map((k) => Number((k * step).toPrecision(12)));
  return [{ name, low: first, high: last }];
}

function baselinesOf(plan: Plan, rows: Rows, crowd: number): (Baseline & { index: number })[] {
  const { strata, strataLabels } = rows.design(plan.formula);
  const outcome = survivalOutcome(rows.sample);
  const causes = outcome.competing && MODEL_TRAITS[plan.model].competing === 'optional' ? 2 : 1;
  const curves = causes * (strataLabels?.length ?? 1);
  if (curves > MOST_BASELINES) return [];
  const planned = [...(plan.predictions ?? []), ...(plan.effects ?? [])].flatMap(({ time }) => time ?? []);
  const options = {
    asked: [...new Set(planned)].slice(0, MOST_TIMES.asked),
    crowd,
    most: Math.min(MOST_TIMES.each, Math.floor(MOST_TIMES.inAll / curves)),
  };
  return followUpOf(outcome, strata).flatMap(({ times, events, competing }, index) => {
    const own = gridOf(events, times, options);
    const rival = causes > 1 && competing ? gridOf(competing, times, options) : undefined;
    if (!own || (causes > 1 && !rival)) return [];
    const about = { index, stratum: strataLabels?.[index] };
    return [{ ...about, ...own }, ...(rival ? [{ ...about, competing: true as const, ...rival }] : [])];
  });
}

/** It adds the baseline hazards to `list`. `others` names any thresholds, or the competing events' coefficients. */
export function predictorLayout(plan: Plan, rows: Rows, list: TargetList, others: string[] = []): PredictorLayout {
  const formula = parseFormula(plan.formula);
  const { names } = rows.design(plan.formula);
  const { frame, usage } = rows;
  const crowd = crowdRows(frame);
  const baselines = formula.outcome.kind === 'survival' ? baselinesOf(plan, rows, crowd) : undefined;
  const row = names.map(() => 0);
  const hazards = (baselines ?? []).flatMap(({ index: stratum, times, competing }) =>
    times.map((time) => list.add({ kind: 'hazard', time, stratum, row, offset: 0, ...(competing && { competing }) })),
  );
  const doubts = competingWarnings({ ...plan, predictions: [{ name: 'anyone', values: {}, time: 0 }] }, rows);
  return {
    coding: restrictCoding(frame.coding, { ...usage, formulas: [formula], expressions: [] }),
    ranges: numericVariables(frame, covariateUsage(plan.model, formula)).flatMap(([name, values]) =>
      rangeOf(name, values, plan, crowd),
    ),
    baselines: baselines?.map(({ index: _index, ...baseline }) => baseline),
    doubts: doubts.length > 0 ? doubts : undefined,
    parameters: [...names, ...others, ...hazards],
  };
}

export function predictorOf({ parameters, ...form }: PredictorLayout, both: Both): Predictor {
  return {
    ...form,
    ...ofBoth(both, (fitted) => {
      const df = Math.min(...parameters.map((name) => fitted.named(name).df ?? Infinity));
      return { ...fitted.select(parameters), df: df < Infinity ? df : undefined };
    }),
  };
}
