import { RefusalError, TributaryError } from '#common';
import { curveRows, type Answer, type Question } from '#protocol';

export interface Failure {
  answer: Extract<Answer, { status: 'refused' | 'failed' }>;
  /** For the site's own log. */
  detail: string;
}

function wordsOf(question: Question): string[] {
  const { outcome, coding, models, means, subset, imputation } = question;
  return [
    outcome,
    ...[...coding.variables, ...coding.factors].map(({ name }) => name),
    ...models.flatMap(({ formula, terms }) => [formula, ...terms]),
    ...curveRows(question).map(({ subgroup }) => subgroup),
    ...means,
    ...(subset?.conditions ?? []),
    ...(imputation?.auxiliary ?? []),
  ];
}

/** All that may leave of an error: its code, and a name only if the question itself holds it. */
export function failureOf(error: unknown, question: Question): Failure {
  if (!(error instanceof TributaryError)) {
    return { answer: { status: 'failed', code: 'site-error' }, detail: (error as Error)?.stack ?? String(error) };
  }
  const code = /^[a-z][a-z0-9-]{0,63}$/.test(error.code) ? error.code : 'site-error';
  const words = wordsOf(question);
  // An interaction's label is not spelt out in `a * b`, but its parts are.
  const isAsked = (name: string): boolean => name.split(':').every((part) => words.some((word) => word.includes(part)));
  const { variable } = error;
  const named = variable && variable.length <= 1000 && isAsked(variable) ? { variable } : {};
  return {
    answer:
      error instanceof RefusalError
        ? { status: 'refused', rule: code, ...named }
        : { status: 'failed', code, ...named },
    detail: error.message,
  };
}
