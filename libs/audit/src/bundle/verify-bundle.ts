import type { Progress } from '#common';
import { keyIdOf } from '#protocol';
import { Findings, type Verdict } from '../findings.js';
import type { Checkpoint } from '../log/checkpoint.js';
import { checkPinnedKey, isKey, type LogPins } from '../log/pins.js';
import { checkData } from './check-data.js';
import { checkLog } from './check-log.js';
import { checkRounds } from './check-rounds.js';
import { checkRun } from './check-run.js';
import { checkSeal } from './check-seal.js';
import { checkSitePins, type SiteKeys } from './check-site-pins.js';
import { checkParticipation } from './check-participation.js';
import { checkSummaries, type Signer } from './check-summaries.js';
import { compareResult } from './compare-result.js';
import { TOLERANCE } from './differences.js';
import { owedBy } from './earlier-results.js';
import type { Bundle } from './format.js';
import { History } from './history.js';
import { attemptResult, inputsOf, type Inputs } from './inputs.js';
import { readBundle } from './read-bundle.js';

export interface VerifyOptions extends LogPins {
  siteKeys?: SiteKeys;
  /** The path of the internal data file, to recompute the aggregates too. */
  data?: string;
  onProgress?: Progress;
}

export interface Verification extends Verdict {
  run?: Bundle['run'] & { plan?: string };
  checkpoint?: Checkpoint;
  signers: Signer[];
  tolerance: number;
  /** As recomputed. Present only if everything holds. */
  estimates?: { term: string; estimate: number; se: number }[];
}

async function checkResult(bundle: Bundle, inputs: Inputs, findings: Findings): Promise<Verification['estimates']> {
  const { aggregates } = inputs;
  const result = await attemptResult(inputs, findings);
  if (!result) return undefined;
  findings.check('recomputed', () => {
    compareResult(bundle.result, result, owedBy(aggregates), 'recomputation', findings);
    const sources = aggregates ? 'the plan, the summaries and the aggregates' : 'the plan and the summaries alone';
    return `Recomputed from ${sources}, every figure of the result agrees to ${TOLERANCE.toExponential()} of its size or standard error.`;
  });
  for (const { message } of result.warnings) findings.note('result-warning', `The result warns: ${message}`);
  return result.coefficients.map(({ term, estimate, se }) => ({ term, estimate, se }));
}

/**
 * Checks every signature, hash and proof of a bundle, and recomputes its result. A bad bundle gives `ok: false`; only
 * bad options throw.
 */
export async function verifyBundle(content: string | Uint8Array, options: VerifyOptions = {}): Promise<Verification> {
  const findings = new Findings();
  const bundle = readBundle(content, findings);
  if (!bundle) return { ...findings.verdict(), signers: [], tolerance: TOLERANCE };

  const { publicKey } = bundle.coordinator;
  const history = new History(bundle);
  findings.check('seal', () => checkSeal(bundle, findings));
  findings.check('coordinator-key', () => checkPinnedKey(publicKey, options, findings));
  const checkpoint = checkLog(bundle, options, findings);
  findings.check('run', () => checkRun(bundle, history, findings));
  const signers = checkSummaries(bundle, history, findings);
  const inputs = inputsOf(bundle, history, findings);
  if (inputs) checkSitePins(signers, options.siteKeys ?? [], inputs.plan, findings);
  if (checkpoint) {
    const pinned = options.key !== undefined && isKey(options.key, publicKey);
    signers.unshift({ role: 'coordinator', name: checkpoint.origin, keyId: keyIdOf(publicKey), publicKey, pinned });
  }

  if (inputs) findings.check('studies', () => checkParticipation(bundle, inputs, history, findings));
  if (inputs) findings.check('rounds', () => checkRounds(bundle, inputs, history, findings));
  const estimates = inputs && (await checkResult(bundle, inputs, findings));
  if (options.data !== undefined) {
    if (inputs) await checkData(bundle, inputs, options.data, findings, options.onProgress);
  } else if (bundle.aggregates) {
    findings.trust(
      'aggregates',
      "The internal study's aggregates, and the coding of variables, were not recomputed from rows. With the data file, pass --data.",
    );
  }

  const verdict = findings.verdict();
  const run = { ...bundle.run, plan: inputs?.plan.name };
  return { ...verdict, run, checkpoint, signers, tolerance: TOLERANCE, estimates: verdict.ok ? estimates : undefined };
}
