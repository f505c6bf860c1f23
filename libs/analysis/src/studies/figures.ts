// A question's figures as one list, in the order of a summary's estimates.
import { parseExpression } from '#formula';
import { figureKindSchema, type Figure, type FigureKind, type Question, type Summary } from '#protocol';

const EVERYONE = 'TRUE';

/** A site rounds the common slopes of a later round to this many digits, so that they cannot spell out a search. */
export const HELD_DIGITS = 6;

export function subgroupText({ subgroup = EVERYONE }: { subgroup?: string }): string {
  return parseExpression(subgroup).text;
}

export const askedPoint = (row: { subgroup?: string; time: number }): Question['survival'][number] => ({
  subgroup: subgroupText(row),
  time: row.time,
});

export function survivalLabel(row: { subgroup?: string; time: number }): string {
  const subgroup = subgroupText(row);
  return `${subgroup === EVERYONE ? 'everyone' : subgroup} at ${row.time}`;
}

interface Descriptor {
  listed(question: Question): Pick<Figure, 'label' | 'formula'>[];
  /** The question with only those of this kind for which `stays`, which is called once for each, is true. */
  kept(question: Question, stays: () => boolean): Partial<Question>;
  /** As a message names it. */
  named(figure: Pick<Figure, 'label' | 'formula'>): string;
  /** Why no rows could give this estimate and variance. */
  fault(estimate: number, variance: number): string | undefined;
}

const NO_VARIANCE = 'has no variance';

const pointsOf = (kind: 'survival' | 'incidence'): Descriptor => ({
  listed: (question) => question[kind]?.map((row) => ({ label: survivalLabel(row) })) ?? [],
  kept: (question, stays) => (question[kind] ? { [kind]: question[kind].filter(stays) } : {}),
  named: ({ label }) => `the ${kind} of "${label}"`,
  fault: (estimate, variance) =>
    !(estimate > 0 && estimate < 1) ? 'is not between 0 and 1' : variance === 0 ? NO_VARIANCE : undefined,
});

export const FIGURES: Record<FigureKind, Descriptor> = {
  coefficient: {
    listed: ({ models }) => models.flatMap(({ formula, terms }) => terms.map((label) => ({ label, formula }))),
    kept: ({ models }, stays) => ({
      models: models
        .map((model) => ({ ...model, terms: model.terms.filter(stays) }))
        .filter(({ terms }) => terms.length > 0),
    }),
    named: ({ label, formula }) => `"${label}" of ${formula}`,
    fault: (_estimate, variance) => (variance === 0 ? NO_VARIANCE : undefined),
  },
  survival: pointsOf('survival'),
  incidence: pointsOf('incidence'),
  mean: {
    listed: ({ means }) => means.map((label) => ({ label })),
    kept: ({ means }, stays) => ({ means: means.filter(stays) }),
    named: ({ label }) => `the mean of "${label}"`,
    fault: () => undefined,
  },
};

export function figuresOf(question: Question): Pick<Figure, 'kind' | 'label' | 'formula'>[] {
  return figureKindSchema.options.flatMap((kind) =>
    FIGURES[kind].listed(question).map((figure) => ({ kind, ...figure })),
  );
}

/** What a summary's figures answer: its question, less those that it left out. */
export function answeredBy({ question, leftOut = [] }: Pick<Summary, 'question' | 'leftOut'>): Question {
  if (leftOut.length === 0) return question;
  let next = 0;
  const stays = (): boolean => {
    const place = next++;
    return !leftOut.some(({ figure }) => figure === place);
  };
  return Object.assign({ ...question }, ...figureKindSchema.options.map((kind) => FIGURES[kind].kept(question, stays)));
}
