import { hashOf } from '#protocol';
import type { Findings } from '../findings.js';
import type { Entry } from '../log/entry.js';
import type { Bundle } from './format.js';
import type { History } from './history.js';

/** Ties the plan, the data's hash, the aggregates and the result to the entries of the run. */
export function checkRun(bundle: Bundle, history: History, findings: Findings): string | undefined {
  const only = (action: string): Entry | undefined => {
    const found = history.ofRun(action);
    if (found.length !== 1)
      findings.fail('entries', `There must be one "${action}" entry for run ${bundle.run.id}, not ${found.length}.`);
    return found[0];
  };
  const [submitted, started, succeeded] = [history.planSubmission(), only('run.started'), only('run.succeeded')];
  if (!submitted)
    findings.fail('entries', `No entry shows that version ${bundle.run.planVersion} of the plan was submitted.`);
  if (!submitted || !started || !succeeded) return undefined;
  if (!(submitted.index < started.index && started.index < succeeded.index)) {
    findings.fail('entries', 'The plan must be submitted before the run starts, and the run start before it ends.');
  }

  const agree = (part: string, value: unknown, logged: unknown, { index }: Entry): void => {
    if (value !== logged)
      findings.fail(
        part,
        `Entry ${index} of the log has ${JSON.stringify(logged)} for it, but the bundle gives ${JSON.stringify(value)}.`,
      );
  };
  const planHash = hashOf(bundle.plan);
  for (const entry of [submitted, started, succeeded]) {
    agree('plan', planHash, entry.hashes.plan, entry);
    agree('run.planVersion', bundle.run.planVersion, entry.details.version, entry);
  }
  agree('run.dataHash', bundle.run.dataHash, succeeded.hashes.data, succeeded);
  agree('run.software', bundle.run.software, succeeded.details.software, succeeded);
  agree('aggregates', bundle.aggregates && hashOf(bundle.aggregates), succeeded.hashes.aggregates, succeeded);
  agree('result', hashOf(bundle.result), succeeded.hashes.result, succeeded);
  const logged = bundle.aggregates ? "the data's hash, the aggregates and the result" : 'the result';
  return `The plan was logged before the run started, and ${logged} when it ended (${succeeded.time}).`;
}
