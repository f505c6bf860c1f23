import { InputError } from '#common';
import { hashOf, type Result } from '#protocol';
import { TOLERANCE } from '../bundle/differences.js';
import { resultOf, type Inputs } from '../bundle/inputs.js';
import { changedInputs, studyTerms, type InputChange } from './changed-inputs.js';
import { summariesOf, type Evidence } from './evidence.js';
import type { Figure } from './trace.js';

export interface Cause {
  /** `study`; or what else changed: `data`, `plan`, `data and plan`, `levels`, or else `interaction`. */
  cause: string;
  study?: string;
  shift: number;
}

export interface Comparison {
  from: string;
  to: string;
  inputs: InputChange[];
  /** A term that only one run has gets no shift. */
  estimates: { term: string; from?: Figure; to?: Figure; shift?: number; shiftInSe?: number; causes: Cause[] }[];
}

/** One run's inputs, changed a study at a time, with the result after each change. */
class Walk {
  private inputs: Inputs;
  private readonly steps: { study: string; before: Result; after: Result }[] = [];
  result: Result;

  constructor(start: Evidence) {
    [this.inputs, this.result] = [start, start.result];
  }

  /** A study that is asked stays in the plan, because complete sites are asked for its figures too. */
  leaveOut(name: string): Promise<void> {
    const { plan, exchanges, missing } = this.inputs;
    return this.step(name, {
      plan: { ...plan, studies: plan.studies.filter((study) => study.name !== name || study.n === undefined) },
      exchanges: exchanges.filter(({ study }) => study !== name),
      missing: [...missing, { name, reason: 'left out' }],
    });
  }

  takeSummaries(name: string, other: Evidence): Promise<void> {
    const kept = this.inputs.exchanges.filter(({ study }) => study !== name);
    return this.step(name, { exchanges: [...kept, ...other.exchanges.filter(({ study }) => study === name)] });
  }

  shiftBy(study: string, term: string): number {
    const step = this.steps.find((candidate) => candidate.study === study);
    return step ? estimateOf(step.after, term) - estimateOf(step.before, term) : 0;
  }

  /** A step that leaves no result, such as one without any complete site, is not taken. Its effect stays in the rest. */
  private async step(study: string, change: Partial<Inputs>): Promise<void> {
    const inputs = { ...this.inputs, ...change };
    const after = await resultOf(inputs).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
    });
    if (!after) return;
    this.steps.push({ study, before: this.result, after });
    this.inputs = inputs;
    this.result = after;
  }
}

function figureOf({ coefficients }: Result, term: string): Figure | undefined {
  const coefficient = coefficients.find((candidate) => candidate.term === term);
  return coefficient && { estimate: coefficient.estimate, se: coefficient.se };
}

const estimateOf = (result: Result, term: string): number => (figureOf(result, term) as Figure).estimate;

function answersSameQuestion(a: Evidence, b: Evidence, study: string): boolean {
  if ([a, b].some((evidence) => summariesOf(evidence, study).length === 0)) return false;
  const [first, second] = [a, b].map(({ exchanges }) => hashOf(exchanges.find((one) => one.study === study)?.question));
  return first === second && studyTerms(a, study) === studyTerms(b, study);
}

/** Without internal rows, a change in what complete sites are asked changes every one of their summaries. */
function askedAnew(a: Evidence, b: Evidence): boolean {
  const [first, second] = [a, b].map(({ result, exchanges }) =>
    hashOf(exchanges.find(({ study }) => study === result.consortium?.complete[0])?.question ?? null),
  );
  return first !== second;
}

function otherCause(a: Evidence, b: Evidence): string | undefined {
  const [first, second] = [a, b].map(({ plan }) => hashOf({ ...plan, name: '', data: '', studies: [] }));
  const changed = [a.bundle.run.dataHash !== b.bundle.run.dataHash && 'data', first !== second && 'plan'];
  return changed.filter(Boolean).join(' and ') || undefined;
}

function requireSameScale(a: Evidence, b: Evidence): void {
  const [first, second] = [a, b].map(({ result }) => `${result.model} model of ${result.formula.split(' ~ ')[0]}`);
  if (first === second) return;
  throw new InputError('not-comparable', `The estimates of a ${first} cannot be compared with those of a ${second}.`);
}

/**
 * Splits each estimate's shift among the inputs that changed. From the first run, each study that changed is given its
 * new summary, or left out if that answers another question; from the second, each that is still unmatched is left
 * out. Each step's effect goes to its study, and the gap that remains to the internal data or the plan.
 */
export async function compare(a: Evidence, b: Evidence): Promise<Comparison> {
  requireSameScale(a, b);
  const inputs = changedInputs(a, b);
  const isAnew = askedAnew(a, b);
  const changes = inputs.flatMap(({ study, change }) => (study === undefined || isAnew ? [] : [{ study, change }]));
  const [forward, backward] = [new Walk(a), new Walk(b)];
  const swapped = changes.filter(({ study }) => answersSameQuestion(a, b, study));
  for (const { study, change } of changes.filter((candidate) => !swapped.includes(candidate))) {
    if (change !== 'added') await forward.leaveOut(study);
    if (change !== 'removed') await backward.leaveOut(study);
  }
  for (const { study } of swapped) await forward.takeSummaries(study, b);
  const other = otherCause(a, b) ?? (isAnew ? (inputs[0].input === 'plan' ? 'plan' : 'levels') : undefined);
  // A site with no fit of its own has new answers whenever the common slopes move.
  const leaders = changes.filter(({ study }) => !a.exchanges.some((one) => one.study === study && one.failure));
  const sole = !other && leaders.length === 1 && swapped.length === changes.length ? leaders[0] : undefined;

  const terms = new Set([...a.result.coefficients, ...b.result.coefficients].map(({ term }) => term));
  const estimates = [...terms].map((term) => {
    const [from, to] = [figureOf(a.result, term), figureOf(b.result, term)];
    if (!from || !to) return { term, from, to, causes: [] };
    const causes: Cause[] = changes.map(({ study }) => ({
      cause: 'study',
      study,
      shift: forward.shiftBy(study, term) - backward.shiftBy(study, term),
    }));
    const rest = estimateOf(backward.result, term) - estimateOf(forward.result, term);
    // A new summary also moves the others' later answers, and the aggregates through case mix or a scaled baseline.
    if (sole) causes[changes.indexOf(sole)].shift += rest;
    else if (other || Math.abs(rest) > TOLERANCE * from.se) causes.push({ cause: other ?? 'interaction', shift: rest });
    const shift = to.estimate - from.estimate;
    return { term, from, to, shift, shiftInSe: shift / from.se, causes };
  });
  return { from: a.bundle.run.id, to: b.bundle.run.id, inputs, estimates };
}
