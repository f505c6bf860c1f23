// A question's figures as one list, in the order of a summary's estimates.
import { parseExpression } from '#formula';
import type { Figure, Question, Summary } from '#protocol';

const EVERYONE = 'TRUE';

export function subgroupText({ subgroup = EVERYONE }: { subgroup?: string }): string {
  return parseExpression(subgroup).text;
}

export function survivalLabel(row: { subgroup?: string; time: number }): string {
  const subgroup = subgroupText(row);
  return `${subgroup === EVERYONE ? 'everyone' : subgroup} at ${row.time}`;
}

export function figuresOf({ models, survival, means }: Question): Pick<Figure, 'kind' | 'label' | 'formula'>[] {
  return [
    ...models.flatMap(({ formula, terms }) => terms.map((label) => ({ kind: 'coefficient' as const, label, formula }))),
    ...survival.map((row) => ({ kind: 'survival' as const, label: survivalLabel(row) })),
    ...means.map((label) => ({ kind: 'mean' as const, label })),
  ];
}

/** What a summary's figures answer: its question, less those that it left out. */
export function answeredBy({ question, leftOut = [] }: Pick<Summary, 'question' | 'leftOut'>): Question {
  if (leftOut.length === 0) return question;
  let next = 0;
  const stays = (): boolean => {
    const place = next++;
    return !leftOut.some(({ figure }) => figure === place);
  };
  return {
    ...question,
    models: question.models
      .map((model) => ({ ...model, terms: model.terms.filter(stays) }))
      .filter(({ terms }) => terms.length > 0),
    survival: question.survival.filter(stays),
    means: question.means.filter(stays),
  };
}
