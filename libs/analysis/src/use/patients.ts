// New patients, coded as a result's model was.
import { InputError, type Progress } from '#common';
import { buildDesign, parseExpression, readFrame, type Design, type Formula, type Frame, type Usage } from '#formula';
import { readOptionsSchema, type DataSource, type Model, type ReadOptions, type Warning } from '#protocol';
import { labelFinder, labelOf, quoted } from '#tables';
import type { Fitted, Quantity } from '../result/fitted.js';
import { checkRange } from '../rows/coding/expectations.js';
import { endOf, isOnGrid, riskBy, type Patient } from './risks.js';
import type { Hazard, StoredModel } from './stored-model.js';

/** The right side of a formula alone, for patients whose outcome is not known. */
export function covariateUsage(model: Model, formula: Formula): Usage {
  const outcome = { kind: 'value' as const, text: 'TRUE', variables: [], value: parseExpression('TRUE') };
  return { model, outcome, formulas: [formula], expressions: [] };
}

export interface UseOptions {
  /** Of a consortium's result: the complete site whose model to use. */
  study?: string;
  read?: ReadOptions;
  onProgress?: Progress;
}

/** What is predicted: the risk by a time; the chance of the level above a threshold, or a higher one; or else the mean. */
export interface Occasion {
  time?: number;
  cut?: number;
}

export function readingOf({ read = {}, onProgress }: UseOptions): ReadOptions & Pick<UseOptions, 'onProgress'> {
  const parsed = readOptionsSchema.safeParse(read);
  if (parsed.success) return { ...parsed.data, onProgress };
  const [{ path }] = parsed.error.issues;
  const fault =
    path.length > 0
      ? `\`read.${path.join()}\` cannot have that value`
      : `\`read\` takes only ${Object.keys(readOptionsSchema.shape).join(', ')}`;
  throw new InputError('invalid-option', `${fault}. The settings are those of a plan's \`read\`.`);
}

/** The share of rows that a skewed variable may well put far out. */
const FEW_FAR = 0.02;

const rowsText = (count: number): string => (count === 1 ? '1 row' : `${count} rows`);

export function checkTimes(times: number[], { traits }: StoredModel): void {
  if (times.length > 0 && traits.outcome !== 'survival') {
    throw new InputError(
      'prediction-time',
      `A time was given, which only a survival model uses. This one is ${traits.name.toLowerCase()}.`,
    );
  }
  const wrong = times.find((time) => !(Number.isFinite(time) && time >= 0));
  if (wrong !== undefined) throw new InputError('prediction-time', `A time must be a number from 0 up, not ${wrong}.`);
}

export class Patients {
  readonly design: Design;
  /** By stratum of the design. */
  private readonly hazards: (Hazard[] | undefined)[];
  private readonly beyond = new Set<number>();
  private firstBeyond?: string;
  private interpolated?: number;
  private gaveRisk = false;

  constructor(
    readonly model: StoredModel,
    readonly frame: Frame,
  ) {
    this.design = buildDesign(model.formula, frame, model.result.model, true);
    if (this.design.names.length !== model.p) {
      throw new InputError(
        'invalid-result',
        "The result's formula and coding do not give its coefficients. Run its plan again.",
      );
    }
    const strata = [...model.hazards];
    const find = labelFinder(strata.map(([label]) => label));
    this.hazards = (this.design.strataLabels ?? ['']).map((label) => strata[find(label)]?.[1]);
  }

  static async read(
    model: StoredModel,
    data: DataSource,
    usage: Usage,
    options: UseOptions,
    extra: string[] = [],
  ): Promise<Patients> {
    const { coding } = model.predictor;
    const variables = [...coding.variables, ...extra.map((name) => ({ name, type: 'number' as const }))];
    return new Patients(model, await readFrame(data, usage, { fixed: { ...coding, variables } }, readingOf(options)));
  }

  linear(row: number, fitted: Fitted): Quantity {
    return fitted.linear(this.patient(row));
  }

  /** On the scale of the model's link. Nothing, where the result has no baseline hazard for it. */
  linked(row: number, { time, cut }: Occasion, fitted: Fitted): Quantity | undefined {
    if (time !== undefined) {
      const hazards = this.hazardsBy(time, row);
      return hazards && riskBy(time, this.patient(row), hazards, fitted);
    }
    const { value, gradient } = this.linear(row, fitted);
    if (cut === undefined) return { value, gradient };
    const place = this.model.p + cut;
    return { value: value - fitted.estimates[place], gradient: [...gradient, [place, -1]] };
  }

  /** Refuses a time by which a patient has no risk. With `unlessAny`, one patient who has is enough. */
  requireRisks(timeOf: (row: number) => number, unlessAny = false): void {
    const lacks = (row: number): boolean => this.faultOf(timeOf(row), row) !== undefined;
    const rows = new Int32Array(this.frame.n).map((_, row) => row);
    const row = rows.findIndex(lacks);
    if (row < 0 || (unlessAny && !rows.every(lacks))) return;
    const code = this.hazards[this.design.strata?.[row] ?? 0] ? 'time-past-follow-up' : 'no-baseline';
    throw new InputError(code, `${this.faultOf(timeOf(row), row)}`);
  }

  /** Of the rows, and of the predictions made so far. In a `summary`, they quote no patient and overlook a few. */
  warnings(summary = false): Warning[] {
    const { frame, beyond, firstBeyond, interpolated } = this;
    const warnings = this.extrapolations(summary);
    if (this.gaveRisk) warnings.push(...(this.model.predictor.doubts ?? []));
    if (frame.rowsDropped > 0) {
      const names = frame.readings.flatMap(({ name, missing }) => (missing > 0 ? name : []));
      const message = `${rowsText(frame.rowsDropped)} of ${frame.source} could not be used, for lack of ${names.join(' or ')}.`;
      warnings.push({ code: 'incomplete-rows', message });
    }
    if (firstBeyond)
      warnings.push({ code: 'no-baseline', message: `A risk is missing in ${rowsText(beyond.size)}. ${firstBeyond}` });
    if (interpolated !== undefined) {
      const message = `The risk by ${labelOf(interpolated)} is interpolated on the result's grid of times, so it differs a little from the fitted model's own.${[...this.model.hazards.values()][0].length > 1 ? '' : " To put a time on the grid, use it in the plan's `predictions`."}`;
      warnings.push({ code: 'interpolated-time', message });
    }
    return warnings;
  }

  patient(row: number): Patient {
    const { columns, offset } = this.design;
    return { row: columns.map((column) => column[row]), offset: offset?.[row] ?? 0 };
  }

  private faultOf(time: number, row: number): string | undefined {
    const { strata, strataLabels } = this.design;
    const hazards = this.hazards[strata?.[row] ?? 0];
    if (hazards && time <= endOf(hazards)) return undefined;
    const where = strata && strataLabels ? ` in the stratum ${quoted(strataLabels[strata[row]])}` : '';
    if (hazards) {
      return `The result's baseline hazard${where} ends at ${labelOf(endOf(hazards))}, where few internal patients were left, and gives no risk by ${labelOf(time)}. Choose an earlier time, in the units of the data.`;
    }
    if (this.model.result.consortium) {
      return "A site keeps its baseline hazard, so its model gives only the linear predictor. For a risk, list the patient under the plan's `predictions`.";
    }
    return `The result has no baseline hazard${where}: it needs 5 internal events of each cause, and at most 24 curves in all. The linear predictor needs none; for a risk, list the patient under the plan's \`predictions\`.`;
  }

  private hazardsBy(time: number, row: number): Hazard[] | undefined {
    const hazards = this.hazards[this.design.strata?.[row] ?? 0];
    if (hazards && time <= endOf(hazards)) {
      this.gaveRisk = true;
      if (!isOnGrid(hazards, time)) this.interpolated ??= time;
      return hazards;
    }
    this.beyond.add(row);
    this.firstBeyond ??= this.faultOf(time, row);
    return undefined;
  }

  /** A value half a range beyond the range is more likely another unit or code than another patient. */
  private extrapolations(summary: boolean): Warning[] {
    const { frame } = this;
    return this.model.predictor.ranges.flatMap(({ name, low, high, declared }) => {
      const column = frame.columns.get(name);
      if (!column || column.type === 'factor') return [];
      if (declared) checkRange(name, column.values, [low, high], frame);
      const isFar = (value: number): boolean => Math.abs(value - (low + high) / 2) > high - low;
      const count = column.values.filter(isFar).length;
      if (count <= (summary ? FEW_FAR * frame.n : 0)) return [];
      const row = column.values.findIndex(isFar);
      const first = summary
        ? ''
        : ` The first is ${frame.describeRow(row)}, where ${name} is ${labelOf(column.values[row])}.`;
      const message = `In ${rowsText(count)}, ${name} is far from nearly all internal rows, which lie between ${low} and ${high}.${first} Check its units and codes; if they are right, the prediction rests on the model's shape alone.`;
      return [{ code: 'extrapolation', message }];
    });
  }
}
