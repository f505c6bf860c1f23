import { EMPTY_FAILURES, mostRounds } from '#analysis';
import type { Study } from '#protocol';
import { quotedList, type Findings } from '../findings.js';
import type { Bundle } from './format.js';
import type { History } from './history.js';
import type { Inputs } from './inputs.js';

function checkMissing(name: string, reason: string, history: History, findings: Findings): void {
  const excluded = history.ofRun('summary.excluded', name).at(-1);
  const accepted = history
    .ofRun('summary.accepted', name)
    .find(({ details }) => !excluded || details.round !== excluded.details.round);
  if (accepted) {
    findings.fail(
      'summaries',
      `Study "${name}" is named as missing, but entry ${accepted.index} accepted its summary.`,
    );
  }
  const fate = excluded ? `gave a summary that the coordinator left out (entry ${excluded.index})` : 'gave no summary';
  findings.trust('missing-study', `Study "${name}" ${fate}. The reason is the coordinator's word: ${reason}`);
}

/** With rounds, no quorum waits for a site whose rows have nothing to give. */
function checkQuorum(
  { plan, exchanges }: Inputs,
  answered: number,
  asked: number,
  history: History,
  findings: Findings,
): void {
  const quorum = history.ofRun('run.started')[0]?.details.quorum;
  const empty = exchanges.filter(({ failure = '' }) => EMPTY_FAILURES.includes(failure) && mostRounds(plan) > 1);
  if (typeof quorum === 'number' && answered < Math.min(quorum, asked - empty.length)) {
    findings.fail('summaries', `The run started with a quorum of ${quorum}, but used only ${answered}.`);
  }
}

/** Every study of the plan is in the result or named as missing, and nothing else is. */
export function checkParticipation(bundle: Bundle, inputs: Inputs, history: History, findings: Findings): string {
  const { plan, missing } = inputs;
  const siteStudies = plan.studies.filter(({ site }) => site !== undefined);
  const replies = bundle.summaries.map(({ reply }) => reply.payload);
  replies.forEach(({ study, site }, at) => {
    if (!siteStudies.some((planned) => planned.name === study && planned.site === site)) {
      findings.fail(`summaries[${at}]`, `The plan has no study "${study}" at site "${site}".`);
    }
  });
  for (const { name, reason } of missing) {
    if (siteStudies.some((planned) => planned.name === name)) checkMissing(name, reason, history, findings);
    else findings.fail('result.missing', `It names "${name}", which is no study that the plan asks of a site.`);
  }
  const answered = new Set(replies.map(({ study }) => study));
  const turns = bundle.summaries.map(({ request: { payload } }) => `${payload.round ?? 1} ${payload.study}`);
  for (const { name } of siteStudies) {
    const mentions = Number(answered.has(name)) + missing.filter((study) => study.name === name).length;
    const own = turns.filter((_, at) => replies[at].study === name);
    if (mentions === 0)
      findings.fail('summaries', `Study "${name}" was dropped: it has no summary, and is not named as missing.`);
    if (mentions > 1 || new Set(own).size < own.length)
      findings.fail(
        'summaries',
        `Study "${name}" has more than one summary in a round, or has one and is named as missing.`,
      );
  }
  checkQuorum(inputs, answered.size, siteStudies.length, history, findings);

  const named = (chosen: (study: Study) => boolean): string =>
    quotedList(plan.studies.filter(chosen).map(({ name }) => name));
  const [typed, supplied] = [named(({ n }) => n !== undefined), named(({ summary }) => summary !== undefined)];
  if (typed)
    findings.trust(
      'typed-figures',
      `The figures of ${typed} were typed into the plan. Check them against their source.`,
    );
  if (supplied)
    findings.trust('unsigned-summaries', `No site signed the summary of ${supplied}: it came with the plan.`);
  return 'Every study of the plan is in the result, or is named there as missing.';
}
