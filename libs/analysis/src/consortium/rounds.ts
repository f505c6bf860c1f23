// What to ask next, from the plan and the replies so far. `fit`, the coordinator and `verify` all drive it.
import { cached, InputError, within } from '#common';
import { Answers, THRESHOLD, type Answer, type CommonFigure, type Reading } from '#estimation';
import { parseFormula } from '#formula';
import { MODEL_TRAITS, type MissingStudy, type Plan, type Question, type Summary } from '#protocol';
import { answeredBy, figuresOf, HELD_DIGITS } from '../studies/figures.js';
import { checkSummary } from '../studies/summaries.js';
import { isComplete, mostRounds } from './complete.js';
import { ownTermOf } from './own-terms.js';

/** One question to one study, and what came of it. Rounds count from 1. */
export interface Exchange {
  round: number;
  study: string;
  question: Question;
  summary?: Summary;
  /** The code of what kept it from answering. */
  failure?: string;
}

/** A site that cannot fit a model alone can still say what its rows make of the common one. */
export const FIT_FAILURES = [
  'separation',
  'monotone-likelihood',
  'absent-level',
  'empty-cell',
  'constant-column',
  'collinear-column',
  'too-few-rows',
  'perfect-fit',
];

/** Rows that all have one outcome say nothing of a slope. In a plan with rounds, such a site is left out with a warning. */
export const EMPTY_FAILURES = ['no-events', 'event-not-found', 'constant-outcome'];

export const SAYS_NOTHING = 'its rows determine none of its figures';

type Named = ReturnType<typeof figuresOf>[number];
export const figureKey = ({ kind, formula = '', label }: Named): string => `${kind}\n${formula}\n${label}`;

/** Whether a figure belongs to its site alone, as an intercept does. */
export const isSitesOwn = ({ kind, label }: Named): boolean => kind === 'coefficient' && ownTermOf(label) !== undefined;

/** What the rounds came to. */
export interface RoundsMade {
  made: number;
  /** How far the last round moved the common slopes, in standard errors. Absent after one round. */
  lastMove?: number;
  /** The last round that each study answered. */
  answered: Map<string, number>;
  /** The studies that could not fit a model alone. */
  failed: Map<string, string>;
}

/** Every study's latest answer, over the run's distinct figures. */
export class Replies implements RoundsMade {
  readonly made: number;
  readonly answered = new Map<string, number>();
  readonly failed = new Map<string, string>();
  readonly first = new Map<string, Exchange>();
  readonly latest = new Map<string, Summary>();
  /** A complete site's come first, and sites' own ones last. */
  readonly figures: Named[];
  readonly answers: Answers;
  readonly readings = new Map<string, Reading>();
  private readonly places: Map<string, number>;
  /** The formulas whose slopes later rounds hold. */
  private readonly held: string[];
  /** The studies that can be asked again, and those of them that the last round reached. */
  private readonly askable: Set<string>;
  private readonly last: Exchange[];

  constructor(plan: Plan, exchanges: Exchange[]) {
    const order = new Map(plan.studies.map(({ name }, place) => [name, place]));
    const placeOf = ({ study }: Exchange): number => order.get(study) ?? -1;
    const sorted = exchanges.toSorted((a, b) => a.round - b.round || placeOf(a) - placeOf(b));
    for (const exchange of sorted) this.add(exchange, placeOf(exchange) >= 0);
    this.made = sorted.findLast(({ summary }) => summary)?.round ?? 1;
    this.askable = new Set(
      plan.studies
        .flatMap(({ name, summary }) => (summary === undefined ? name : []))
        // Each imputed copy would have a score of its own.
        .filter((name) => !this.first.get(name)?.question.imputation)
        .filter((name) => this.first.get(name)?.summary ?? this.failed.has(name)),
    );
    this.last = sorted.filter(({ round, study }) => round === sorted.at(-1)?.round && this.askable.has(study));

    const complete = plan.studies
      .filter((study) => isComplete(plan, study))
      .flatMap(({ name }) => this.first.get(name) ?? []);
    const all = [...complete.slice(0, 1), ...this.first.values()].flatMap(({ question }) => figuresOf(question));
    const distinct = [...new Map(all.map((figure) => [figureKey(figure), figure])).values()];
    this.figures = [...distinct.filter((figure) => !isSitesOwn(figure)), ...distinct.filter(isSitesOwn)];
    this.places = new Map(this.figures.map((figure, place) => [figureKey(figure), place]));
    this.held = this.heldFormulas(plan);

    const common = this.figures.map(({ kind }, place): CommonFigure => ({
      kind,
      model: this.modelOf(this.figures[place]),
    }));
    const full = parseFormula(plan.formula).text;
    const summaries = [...this.latest.values()];
    const isPlain = summaries.every(({ blur, question }) => !blur && !question.sampling);
    const trusts =
      plan.data === undefined && plan.variance === 'model' && !MODEL_TRAITS[plan.model].isAlwaysRobust && isPlain;
    const answers = summaries.map((summary) => this.answerOf(summary, full));
    this.answers = new Answers(common, answers, trusts ? this.held.indexOf(full) : undefined);
    [...this.latest.keys()].forEach((study, m) => this.readings.set(study, this.answers.readings[m]));
  }

  placesOf(question: Question): number[] {
    return figuresOf(question).map((figure) => this.places.get(figureKey(figure)) as number);
  }

  get lastMove(): number | undefined {
    if (this.made === 1) return undefined;
    const slopes = this.answers.commonSlopes();
    let most = 0;
    for (const [study, { question }] of this.latest) {
      if (this.answered.get(study) !== this.made) continue;
      const places = this.placesOf(question);
      question.at?.forEach((value, i) => {
        const { estimate, se } = slopes[places[i]];
        if (value !== null) most = Math.max(most, Math.abs(estimate - value) / se);
      });
    }
    return most;
  }

  /** Each study that answered the last round, with the common slopes. */
  nextQuestions(): Map<string, Question> {
    const slopes = this.answers.commonSlopes();
    const questions = new Map<string, Question>();
    for (const { round, study, summary } of this.last) {
      if (round > 1 && !summary) continue;
      const { question } = this.first.get(study) as Exchange;
      const places = this.placesOf(question).filter((place) => this.figures[place].kind === 'coefficient');
      const at = places.map((place) =>
        this.modelOf(this.figures[place]) === undefined
          ? null
          : Number(slopes[place].estimate.toPrecision(HELD_DIGITS)),
      );
      if (at.some((value) => value !== null)) questions.set(study, { ...question, at });
    }
    return questions;
  }

  /** A study's latest answer as an ordinary summary of its first question, with the figures that its rows determine. */
  asSummary(study: string): { summary: Summary; excess?: number[][]; isEmpty?: boolean } {
    const latest = this.latest.get(study) as Summary;
    if (!latest.question.at) return { summary: latest };
    const { information: _information, residualSquares: _residualSquares, ...rest } = latest;
    const { question } = this.first.get(study) as Exchange;
    const { places, estimates, covariance, excess } = this.answers.asFigures(this.readings.get(study) as Reading);
    const named = figuresOf(question);
    const isEmpty = places.every((place) => named[place].kind === 'mean' || isSitesOwn(named[place]));
    const leftOut = [...named.keys()]
      .filter((figure) => !places.includes(figure))
      .map((figure) => ({ figure, reason: 'absent-level' as const }));
    return {
      summary: { ...rest, question, estimates, covariance, ...(leftOut.length > 0 && { leftOut }) },
      excess,
      isEmpty,
    };
  }

  private add(exchange: Exchange, isPlanned: boolean): void {
    const { round, study, question, summary, failure = '' } = exchange;
    if (round === 1) this.first.set(study, exchange);
    const first = this.first.get(study);
    if (!isPlanned || !first) {
      throw new InputError(
        'exchange-mismatch',
        `The plan does not lead to a question to "${study}" in round ${round}.`,
      );
    }
    if (round === 1 && !summary && FIT_FAILURES.includes(failure)) this.failed.set(study, failure);
    if (!summary) return;
    const asked = round === 1 ? question : { ...first.question, at: question.at ?? [] };
    this.latest.set(
      study,
      within(`Study "${study}"`, () => checkSummary(summary, asked)),
    );
    this.answered.set(study, round);
  }

  /** Beside internal rows, a model that one study fitted alone is already at its maximum. */
  private heldFormulas({ data }: Plan): string[] {
    const askers = new Map<string, string[]>();
    for (const [study, { question }] of this.first) {
      if (!this.askable.has(study)) continue;
      for (const { formula } of question.models) cached(askers, formula, () => []).push(study);
    }
    return [...askers]
      .filter(([, studies]) => data === undefined || studies.length > 1 || this.failed.has(studies[0]))
      .map(([formula]) => formula);
  }

  private modelOf(figure: Named): number | undefined {
    const model = isSitesOwn(figure) ? -1 : this.held.indexOf(figure.formula as string);
    return model < 0 ? undefined : model;
  }

  private answerOf(summary: Summary, full: string): Answer {
    const { n, estimates, covariance, information, residualSquares, question } = summary;
    const expansion = question.at && {
      at: question.at.filter((value) => value !== null),
      information: information as number[][],
      residualSquares: residualSquares?.[question.models.findIndex(({ formula }) => formula === full)],
    };
    return { n, figures: this.placesOf(answeredBy(summary)), estimates, covariance, expansion };
  }
}

/** By study, the questions of the round after these exchanges. With none, the run is ready to combine. */
export function nextRound(plan: Plan, exchanges: Exchange[]): Map<string, Question> {
  if (exchanges.some(({ round }) => round >= mostRounds(plan))) return new Map();
  const replies = new Replies(plan, exchanges);
  return (replies.lastMove ?? Infinity) < THRESHOLD.settledMove ? new Map() : replies.nextQuestions();
}

export interface LatestAnswers {
  summaries: Map<string, Summary>;
  /** How far a later answer's sandwich exceeds the covariance that weighs it. */
  excesses?: Map<string, number[][]>;
  rounds?: RoundsMade;
  /** Those that answered, and whose rows determine none of their figures. */
  silent?: MissingStudy[];
}

/** Each study's last word, as an ordinary summary, for the update of internal rows. */
export function answersOf(plan: Plan, exchanges: Exchange[]): LatestAnswers {
  if (exchanges.every(({ round }) => round === 1)) {
    return { summaries: new Map(exchanges.flatMap(({ study, summary }) => (summary ? [[study, summary]] : []))) };
  }
  const replies = new Replies(plan, exchanges);
  const summaries = new Map<string, Summary>();
  const excesses = new Map<string, number[][]>();
  const silent: MissingStudy[] = [];
  for (const study of replies.latest.keys()) {
    const { summary, excess, isEmpty } = replies.asSummary(study);
    if (isEmpty) silent.push({ name: study, reason: SAYS_NOTHING });
    else summaries.set(study, summary);
    if (excess) excesses.set(study, excess);
  }
  return { summaries, excesses, rounds: replies, silent };
}
