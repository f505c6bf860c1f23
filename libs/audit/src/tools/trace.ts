import { hashOf, type MissingStudy, type StudyResult } from '#protocol';
import { History } from '../bundle/history.js';
import type { Entry } from '../log/entry.js';
import { summariesOf, type Evidence } from './evidence.js';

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
  /** Where it answered several rounds, each answer. The fields above are of the last. */
  rounds?: { round: number; summaryHash: string; accepted: Logged }[];
  site?: { name: string; id: string; keyId: string; accepted: Logged; standsSince?: string };
}

export interface Trace {
  run: { id: string; software: string; started: Logged; succeeded: Logged };
  plan: { name: string; version: number; hash: string; formula: string; submitted: Logged };
  /** Absent for a plan without `data`, whose `internal` estimates are from the complete sites alone. */
  data?: { name: string; hash: string; n: number };
  studies: StudyTrace[];
  missing: MissingStudy[];
  resultHash: string;
  estimates: (Figure & { term: string; internal: Figure; without: (Figure & { study: string })[] })[];
}

const logged = ({ index, time, actor }: Entry): Logged => ({ index, time, actor });

function traceStudy(evidence: Evidence, history: History, { name, n }: StudyResult): StudyTrace {
  const summaries = summariesOf(evidence, name);
  if (summaries.length === 0) return { name, source: 'typed', n };
  const summaryHash = hashOf(summaries.at(-1));
  const signed = evidence.bundle.summaries.filter(({ reply }) => reply.payload.study === name);
  if (signed.length === 0) return { name, source: 'file', n, summaryHash };
  const rounds = signed.map(
    (
      {
        request: {
          payload: { round = 1 },
        },
      },
      k,
    ) => ({
      round,
      summaryHash: hashOf(summaries[k]),
      accepted: logged(history.ofRun('summary.accepted', name, round)[0]),
    }),
  );
  const { payload, keyId } = signed[signed.length - 1].reply;
  const { round, accepted } = rounds[rounds.length - 1];
  const site = { name: payload.site, id: payload.siteId, keyId, accepted, standsSince: evidence.standing.get(name) };
  return { name, source: 'site', n, summaryHash, site, ...(round > 1 && { rounds }) };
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
    data: dataHash === undefined ? undefined : { name: String(plan.data), hash: dataHash, n: result.n },
    studies: result.studies.map((study) => traceStudy(evidence, history, study)),
    missing: result.missing,
    resultHash: hashOf(bundle.result),
    estimates: result.coefficients.map(({ term, estimate, se, internal }, j) => ({
      term,
      estimate,
      se,
      internal: { estimate: internal.estimate, se: internal.se },
      without: result.studies.flatMap(({ name, leaveOneOut }) =>
        leaveOneOut[j] ? { study: name, estimate: leaveOneOut[j].estimate, se: leaveOneOut[j].se } : [],
      ),
    })),
  };
}
