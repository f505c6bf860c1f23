import { TributaryError } from '#common';
import type { Result, Summary } from '#protocol';
import type { Bundle } from '../bundle/format.js';
import { History } from '../bundle/history.js';
import { inputsOf, resultOf, type Inputs } from '../bundle/inputs.js';
import { readBundle } from '../bundle/read-bundle.js';
import { verifyBundle } from '../bundle/verify-bundle.js';
import { Findings } from '../findings.js';

/** A bundle that holds, ready to be asked questions. */
export interface Evidence extends Inputs {
  bundle: Bundle;
  result: Result;
}

/** A study's summaries, round by round. Only the first round's depends on its own rows alone. */
export const summariesOf = ({ exchanges }: Inputs, name: string): Summary[] =>
  exchanges.flatMap(({ study, summary }) => (study === name && summary) || []);

export async function openEvidence(content: string | Uint8Array, name: string): Promise<Evidence> {
  const [failure] = (await verifyBundle(content)).failures;
  if (failure)
    throw new TributaryError(
      'bundle-fails',
      `The evidence of ${name} does not hold. ${failure.part}: ${failure.message}`,
    );
  const bundle = readBundle(content, new Findings()) as Bundle;
  const inputs = inputsOf(bundle, new History(bundle), new Findings()) as Inputs;
  return { ...inputs, bundle, result: await resultOf(inputs) };
}
