// Whoever chooses the slopes of a later round can steer the result, so the choice is made again here.
import { nextRound, type Exchange } from '#analysis';
import { hashOf, type Question } from '#protocol';
import type { Findings } from '../findings.js';
import type { Bundle } from './format.js';
import type { History } from './history.js';
import { attempt, type Inputs } from './inputs.js';

/** The slopes are rounded, so another machine's arithmetic can move one by a unit in its last digit. */
const LAST_DIGIT = 1e-5;

function isSameQuestion({ at = [], ...rest }: Question, { at: due = [], ...dueRest }: Question): boolean {
  const isNear = (value: number | null, other: number | null): boolean =>
    value === null || other === null ? value === other : Math.abs(value - other) <= 1.01 * LAST_DIGIT * Math.abs(other);
  return hashOf(rest) === hashOf(dueRest) && at.length === due.length && at.every((value, i) => isNear(value, due[i]));
}

/** A failure decides whether a site is asked again. Its code is in the log, beside the hash of its request. */
function checkFailures({ failed = [] }: Bundle, history: History, findings: Findings): void {
  failed.forEach(({ payload }, at) => {
    const [entry] = history.ofRun('reply.failed', payload.study, 1);
    if (entry?.hashes.request === hashOf(payload)) return;
    findings.fail(`failed[${at}]`, `None of the bundle's entries shows that study "${payload.study}" failed on it.`);
  });
}

function checkUnanswered(study: string, round: number, history: History, findings: Findings): void {
  const find = (action: string): boolean => history.ofRun(action, study, round).length > 0;
  if (find('summary.accepted') && !find('summary.excluded')) {
    findings.fail('summaries', `The summary of study "${study}" in round ${round} was accepted, but is left out.`);
  } else if (find('request.issued') || find('study.missed')) {
    findings.trust(
      'missed-round',
      `Study "${study}" gave no usable answer in round ${round}, on the coordinator's word.`,
    );
  } else {
    findings.fail(
      'summaries',
      `Study "${study}" should have been asked in round ${round}, but no entry shows that it was.`,
    );
  }
}

/** Each later round asked what the rounds before it lead to, and the run stopped when it should. */
export function checkRounds(
  bundle: Bundle,
  { plan, exchanges }: Inputs,
  history: History,
  findings: Findings,
): string | undefined {
  checkFailures(bundle, history, findings);
  const made = exchanges.reduce((last, { round }) => Math.max(last, round), 1);
  const inRound = (wanted: number): Exchange[] => exchanges.filter(({ round }) => round === wanted);
  const known = inRound(1);
  for (let round = 2; round <= made + 1; round++) {
    const due = attempt('summaries', findings, () => nextRound(plan, known));
    if (!due) return undefined;
    const given = inRound(round);
    if (given.length === 0 && round <= made) return void findings.fail('summaries', `There is none of round ${round}.`);
    for (const { study, question } of given) {
      const asked = due.get(study);
      if (!asked || !isSameQuestion(question, asked)) {
        findings.fail(
          'summaries',
          `In round ${round}, study "${study}" was not asked what the earlier rounds lead to.`,
        );
      }
      due.delete(study);
    }
    for (const { name, site } of plan.studies) {
      if (site !== undefined && due.has(name)) checkUnanswered(name, round, history, findings);
    }
    known.push(...given);
  }
  return made > 1
    ? `The questions of all ${made} rounds follow from the answers before them, and so does the end of the run.`
    : undefined;
}
