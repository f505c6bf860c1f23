import { hashOf, type MissingStudy, type StudyResult } from '#protocol';
import { History } from '../bundle/history.js';
import type { Entry } from '../log/entry.js';
import type { Evidence } from './evidence.js';

export type Logged = Pick<Entry, 'index' | 'time' | 'actor'>;

export interface Figure {
  estimate: number;
  se: number;
}

interface StudyTrace {
  name: string;
  source: 'site' | 'file' | 'typed';
  n: number | 'population';
  summaryHash?: string;
  site?: { name: string; id: string; keyId: string; accepted: Logged; standsSince?: string };
}

export interface Trace {
  run: { id: string; software: string; started: Logged; succeeded: Logged };
  plan: { name: string; version: number; hash: string; formula: string; submitted: Logged };
  data: { name: string; hash: string; n: number };
  studies: StudyTrace[];
  missing: MissingStudy[];
  resultHash: string;
  estimates: (Figure & { term: string; internal: Figure; without: (Figure & { study: string })[] })[];
}

const logged = ({ index, time, actor }: Entry): Logged => ({ index, time, actor });

function traceStudy({ bundle, answers }: Evidence, history: History, { name, n }: StudyResult): StudyTrace {
  const summary = answers.summaries.get(name);
  if (!summary) return { name, source: 'typed', n };
  const reply = bundle.summaries.find(({ reply }) => reply.payload.study === name)?.reply;
  const site = reply && {
    name: reply.payload.site,
    id: reply.payload.siteId,
    keyId: reply.keyId,
    accepted: logged(history.ofRun('summary.accepted', name)[0]),
    standsSince: answers.standing.get(name),
  };
  return { name, source: site ? 'site' : 'file', n, summaryHash: hashOf(summary), site };
}

/** Follows each estimate back to the plan version, the summaries and the data, and to their entries in the log. */
export function trace(evidence: Evidence): Trace {
  const { bundle, plan, result } = evidence;
  const { id, software, planVersion, dataHash } = bundle.run;
  const history = new History(bundle);
  const [started, succeeded] = ['run.started', 'run.succeeded'].map((action) => logged(history.ofRun(action)[0]));
  const submitted = logged(history.planSubmission() as Entry);
  return {
    run: { id, software, started, succeeded },
    plan: { name: plan.name, version: planVersion, hash: hashOf(bundle.plan), formula: result.formula, submitted },
    data: { name: String(plan.data), hash: dataHash, n: result.n },
    studies: result.studies.map((study) => traceStudy(evidence, history, study)),
    missing: result.missing,
    resultHash: hashOf(bundle.result),
    estimates: result.coefficients.map(({ term, estimate, se, internal }, j) => ({
      term,
      estimate,
      se,
      internal: { estimate: internal.estimate, se: internal.se },
      without: result.studies.map(({ name, leaveOneOut }) => ({ study: name, ...leaveOneOut[j] })),
    })),
  };
}
