import { cached, choices, InputError, nearest, Problems } from '#common';
import { aliasedColumns, type CurveEstimand, type Estimand, type EstimandOf, type Sample } from '#estimation';
import {
  buildDesign,
  evaluateColumn,
  evaluateNumber,
  evaluateOutcome,
  evaluateSubgroup,
  parseExpression,
  parseFormula,
  withReference,
  type Design,
  type Formula,
  type Frame,
  type Usage,
} from '#formula';
import {
  figureKindSchema,
  MODEL_TRAITS,
  type DesignSize,
  type FigureKind,
  type Question,
  type Study,
  type Ties,
} from '#protocol';
import { labelFinder, quoted } from '#tables';
import { survivalLabel } from '../studies/figures.js';
import { hasBareFigure } from '../studies/typed-figures.js';
import { ownTermOf } from '../consortium/own-terms.js';
import { designSizeOf, hasIntervals, samplingOf } from './sampling.js';

type Reference = Record<string, string>;

/** Without the columns that a missing level makes redundant. `inestimable` names every coefficient that lost its meaning. */
export type UsableDesign = Design & { inestimable?: string[]; allNames?: string[] };

function withoutGaps(design: Design, isCentred: boolean): UsableDesign {
  if (!design.gap) return design;
  const constant = isCentred ? [new Float64Array(design.columns[0].length).fill(1)] : [];
  const found = aliasedColumns([...constant, ...design.columns]);
  const [dependent, involved] = [found.dependent, found.involved].map((list) => list.map((j) => j - constant.length));
  // A plain measurement that is redundant is another fault.
  if (dependent.some((j) => design.names[j] === design.termOf[j])) throw design.gap;
  const kept = <T>(list: T[]): T[] => list.filter((_, j) => !dependent.includes(j));
  const inestimable = design.names.filter((_, j) => involved.includes(j));
  return {
    ...design,
    names: kept(design.names),
    columns: kept(design.columns),
    termOf: kept(design.termOf),
    factors: kept(design.factors),
    inestimable,
    allNames: design.names,
  };
}

function withReferences(frame: Frame, { parts, text }: Formula, reference: Reference): Frame {
  const evaluated = new Map(frame.evaluated);
  for (const [name, label] of Object.entries(reference)) {
    const part =
      parts.find((one) => one.text === parseExpression(name).text) ??
      parts.find((one) => one.text === `factor(${name})`);
    const column = part && evaluateColumn(part, frame);
    if (!part || column?.type !== 'factor') {
      throw new InputError('unknown-term', `\`reference\` names ${name}, which is no factor of ${text}.`, {
        variable: name,
      });
    }
    const level = labelFinder(column.labels)(label);
    if (level < 0) {
      const message = `The \`reference\` ${quoted(label)} is not a level of ${name}. ${choices(label, column.labels)}`;
      throw new InputError('unknown-level', message, { variable: name });
    }
    evaluated.set(part.text, withReference(column, level));
  }
  return frame.copy({ evaluated });
}

/** One study's rows as the estimator takes them. A figure that is asked for twice is the same object both times. */
export class Rows {
  private readonly designs = new Map<string, UsableDesign>();
  private readonly coefficients = new Map<Design, EstimandOf<'coefficient'>[]>();
  private readonly points = new Map<string, CurveEstimand>();
  private readonly subgroups = new Map<string, Uint8Array>();
  private evaluated?: Sample;
  private sharedRows?: Rows;
  /** Some people have several rows of follow-up. It is known once `sample` is. */
  hasIntervals = false;

  /** `allowGaps`: a site may lack a level, and still gives what it can. */
  constructor(
    readonly frame: Frame,
    readonly usage: Usage,
    private readonly fitting: Ties | Pick<Sample, 'ties' | 'penalty'>,
    private readonly allowGaps = false,
  ) {}

  get sample(): Sample {
    if (this.evaluated) return this.evaluated;
    const { frame, fitting, usage } = this;
    const { ties, penalty } = typeof fitting === 'string' ? { ties: fitting, penalty: undefined } : fitting;
    const outcome = evaluateOutcome(usage.outcome, frame, usage.model);
    const sampling = usage.sampling && samplingOf(usage.sampling, frame);
    this.hasIntervals = hasIntervals(outcome, sampling, usage.sampling ?? {}, frame);
    return (this.evaluated = { model: usage.model, ties, penalty, outcome, sampling });
  }

  get designSize(): DesignSize | undefined {
    const { sampling } = this.sample;
    return sampling && designSizeOf(sampling);
  }

  /** Where people have several rows, an average over rows describes nobody. */
  requireWholePeople({ means }: Question, typed?: Study): void {
    if (!this.sample || !this.hasIntervals) return;
    const isBare =
      typed?.n !== undefined &&
      typed.n !== 'population' &&
      typed.overlap === undefined &&
      hasBareFigure(typed, this.usage.model);
    if (means.length === 0 && !isBare) return;
    const remedy = isBare ? 'Give every typed figure an `se` or a `ci`' : 'Leave `means` out';
    throw new InputError(
      'several-rows-each',
      `${this.frame.source} has several rows for one person, so its rows are no sample of people. ${remedy}.`,
    );
  }

  /** The same rows as questions code them. */
  get shared(): Rows {
    const { shared } = this.frame;
    return shared === this.frame ? this : (this.sharedRows ??= new Rows(shared, this.usage, this.fitting));
  }

  /** Other rows, to be fitted alike. */
  withFrame(frame: Frame): Rows {
    return new Rows(frame, this.usage, this.fitting, this.allowGaps);
  }

  design(formula: string, reference?: Reference): UsableDesign {
    const parsed = parseFormula(formula);
    const { model } = this.usage;
    return cached(this.designs, reference ? parsed.text + JSON.stringify(reference) : parsed.text, () => {
      const frame = reference ? withReferences(this.frame, parsed, reference) : this.frame;
      const design = buildDesign(parsed, frame, model, this.allowGaps);
      // A later round fits no slope, so a level without rows does no harm.
      const isHeld = typeof this.fitting !== 'string' && 'at' in this.fitting;
      return isHeld ? design : withoutGaps(design, !MODEL_TRAITS[model].hasIntercept);
    });
  }

  members(subgroup: string): Uint8Array {
    return cached(this.subgroups, subgroup, () => evaluateSubgroup(parseExpression(subgroup), this.frame));
  }

  values(expression: string): Float64Array {
    return evaluateNumber(parseExpression(expression), this.frame);
  }

  /** Never proposes another level of a factor, whose estimate would mean something else. */
  requireTerms({ formula, terms, reference }: Question['models'][number]): void {
    const design = this.design(formula, reference);
    const names = design.allNames ?? design.names;
    const problems = new Problems();
    for (const term of terms.filter((name) => !names.includes(name))) {
      const parsed = parseFormula(formula);
      const frame = reference ? withReferences(this.frame, parsed, reference) : this.frame;
      const factors = parsed.parts.flatMap(({ text }) => {
        const column = frame.evaluated.get(text);
        return column?.type === 'factor' && term.includes(text) ? [{ text, first: column.labels[0] }] : [];
      });
      const own = factors.find(({ text, first }) =>
        `:${term.toLowerCase()}:`.includes(`:${text}${first}:`.toLowerCase()),
      );
      const meant = nearest(term, names);
      const isSafe = meant !== undefined && (factors.length === 0 || meant.toLowerCase() === term.toLowerCase());
      const advice = own
        ? `${quoted(own.first)} is the reference level of ${own.text} here, so it has no coefficient. If the source compares with another level, name that level in the model's \`reference: { ${own.text}: … }\`. Do not rename the estimate, which would change its meaning.`
        : isSafe
          ? `Did you mean "${meant}"?`
          : choices(term, names);
      problems.add(new InputError('unknown-term', `${formula} has no term "${term}". ${advice}`, { variable: term }));
    }
    problems.throwIfAny();
  }

  private point<Kind extends CurveEstimand['kind']>(kind: Kind, row: Question['survival'][number]): EstimandOf<Kind> {
    const { subgroup, time } = row;
    const make = (): CurveEstimand => ({ kind, label: survivalLabel(row), members: this.members(subgroup), time });
    return cached(this.points, `${kind} ${time} ${subgroup}`, make) as EstimandOf<Kind>;
  }

  /** A threshold or a baseline hazard, which follow the design's columns. Its column is −1 if no rows bear on it. */
  furtherTerm(formula: string, label: string): EstimandOf<'coefficient'> | undefined {
    const { threshold, time } = ownTermOf(label) ?? {};
    if (threshold === undefined && time === undefined) return undefined;
    const design = this.design(formula);
    const term = { kind: 'coefficient' as const, label, formula, design };
    const { outcome } = this.sample;
    if (design.rows || design.strata) return undefined;
    if (outcome.kind === 'survival')
      return time === undefined ? undefined : { ...term, time, column: design.names.length };
    if (threshold === undefined || !outcome.labels) return undefined;
    const present = [...new Set(outcome.values)];
    const below = present.filter((rank) => rank <= threshold).length;
    return { ...term, column: below > 0 && below < present.length ? design.names.length + below - 1 : -1 };
  }

  /** In the order of a summary's estimates. */
  estimands({ models, survival, incidence = [], means }: Question): Estimand[] {
    const byKind: { [Kind in FigureKind]: EstimandOf<Kind>[] } = {
      coefficient: models.flatMap((model) => {
        const { formula, terms, reference } = model;
        const further = terms.map((term) => this.furtherTerm(formula, term));
        this.requireTerms({ ...model, terms: terms.filter((_, j) => !further[j]) });
        const design = this.design(formula, reference);
        const all = cached(this.coefficients, design, () =>
          design.names.map((label, column) => ({ kind: 'coefficient' as const, label, formula, design, column })),
        );
        return terms.map((term, j) => further[j] ?? all[design.names.indexOf(term)]);
      }),
      survival: survival.map((row) => this.point('survival', row)),
      incidence: incidence.map((row) => this.point('incidence', row)),
      mean: means.map((label) => ({
        kind: 'mean' as const,
        label,
        values: this.values(label),
        ofOutcome: parseExpression(label).variables.some((name) => this.usage.outcome.variables.includes(name)),
      })),
    };
    return figureKindSchema.options.flatMap((kind): Estimand[] => byKind[kind]);
  }
}
