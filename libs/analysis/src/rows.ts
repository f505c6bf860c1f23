import { cached } from '#common';
import type { Estimand, EstimandOf, Sample } from '#estimation';
import {
  buildDesign,
  evaluateNumber,
  evaluateOutcome,
  evaluateSubgroup,
  parseExpression,
  parseFormula,
  type Design,
  type Frame,
  type Usage,
} from '#formula';
import type { Question, Ties } from '#protocol';
import { requireTerms, survivalLabel } from './questions.js';

/** One study's rows as the estimator takes them. A figure that is asked for twice is the same object both times. */
export class Rows {
  private readonly designs = new Map<string, Design>();
  private readonly coefficients = new Map<string, EstimandOf<'coefficient'>[]>();
  private readonly survivals = new Map<string, EstimandOf<'survival'>>();
  private readonly subgroups = new Map<string, Uint8Array>();
  private evaluated?: Sample;

  constructor(
    readonly frame: Frame,
    private readonly usage: Usage,
    private readonly ties: Ties,
  ) {}

  get sample(): Sample {
    const { outcome, model } = this.usage;
    return (this.evaluated ??= { model, ties: this.ties, outcome: evaluateOutcome(outcome, this.frame, model) });
  }

  design(formula: string): Design {
    const parsed = parseFormula(formula);
    return cached(this.designs, parsed.text, () => buildDesign(parsed, this.frame, this.usage.model));
  }

  members(subgroup: string): Uint8Array {
    return cached(this.subgroups, subgroup, () => evaluateSubgroup(parseExpression(subgroup), this.frame));
  }

  values(expression: string): Float64Array {
    return evaluateNumber(parseExpression(expression), this.frame);
  }

  /** In the order of a summary's estimates. */
  estimands({ models, survival, means }: Question): Estimand[] {
    return [
      ...models.flatMap(({ formula, terms }) => {
        const design = this.design(formula);
        requireTerms(terms, design.names, formula);
        const all = cached(this.coefficients, formula, () =>
          design.names.map((label, column) => ({ kind: 'coefficient' as const, label, formula, design, column })),
        );
        return terms.map((term) => all[design.names.indexOf(term)]);
      }),
      ...survival.map(({ subgroup, time }) =>
        cached(this.survivals, `${time} ${subgroup}`, () => ({
          kind: 'survival' as const,
          label: survivalLabel({ subgroup, time }),
          members: this.members(subgroup),
          time,
        })),
      ),
      ...means.map((label) => ({ kind: 'mean' as const, label, values: this.values(label) })),
    ];
  }
}
